import { test } from "node:test";
import { assertEquals } from "#assert";
import { isolated, root, temporaryDirectory } from "../support.ts";
import { compile, needsCompiler } from "./fixtures.ts";

function onDarwinSockets(body) {
  using directory = temporaryDirectory();
  const env = { NIO_SOCKETS_LIBRARY: compile(directory, `${root}tests/platform/darwin_sockets.c`) };
  return isolated(body, { env, cwd: directory.path });
}

test("the longest datagrams pass although the buffers start small", needsCompiler, () => {
  const seen = onDarwinSockets(async ({ DatagramChannel, DatagramChannels, StandardSocketOptions }, load) => {
    const { asDarwin } = await load("tests/platform/darwin_sockets.ts");
    const udp = asDarwin(() => DatagramChannel.open()).bind({ hostname: "127.0.0.1", port: 0 });
    const unix = asDarwin(() => DatagramChannels.openUnix()).bind({ path: "socket" });
    const sent = [udp, unix].map((channel) => channel.send(new Uint8Array(65507), channel.getLocalAddress()));
    return [...sent, unix.getOption(StandardSocketOptions.SO_RCVBUF) > 65507];
  });
  assertEquals(seen, [65507, 65507, true]);
});

test("ENOBUFS from a full Unix queue means that the send would block", needsCompiler, () => {
  const seen = onDarwinSockets(async ({ DatagramBatch, DatagramChannels }, load) => {
    const { asDarwin } = await load("tests/platform/darwin_sockets.ts");
    const { spawn } = await import("node:child_process");
    const far = DatagramChannels.openUnix().bind({ path: "socket" }), byte = Uint8Array.of(1);
    const near = DatagramChannels.openUnix().connect(far.getLocalAddress()).configureBlocking(false);
    const batch = new DatagramBatch(1, 1);
    batch.add(byte);
    const full = asDarwin(() => {
      while (near.write(byte) > 0);
      return [near.write([byte, byte]), batch.send(near)];
    });
    spawn("sh", ["-c", "sleep 0.2; dd bs=1 count=1000 iflag=nonblock <&3"], {
      stdio: ["ignore", "ignore", "ignore", far.fd()],
    });
    return [...full, asDarwin(() => near.configureBlocking(true).write([byte, byte]))];
  });
  assertEquals(seen, [0, 0, 2]);
});

test("a listening socket is known without SO_ACCEPTCONN", needsCompiler, () => {
  const seen = onDarwinSockets(async ({ ServerSocketChannel, SocketChannel }, load) => {
    const { asDarwin } = await load("tests/platform/darwin_sockets.ts");
    const { isListening } = await load("ffi/net/listening.ts");
    const local = { hostname: "127.0.0.1", port: 0 };
    const fds = [ServerSocketChannel.open().bind(local).detach(), SocketChannel.open().bind(local).detach()];
    return asDarwin(
      () => [...[fds[1], fds[0], -1].map(isListening), ServerSocketChannel.adopt(fds[0]).socket().isBound()],
    );
  });
  assertEquals(seen, [false, true, false, true]);
});

test("without sendmmsg, a refusal in the middle of a batch is thrown", needsCompiler, () => {
  const seen = onDarwinSockets(async ({ DatagramBatch }, load) => {
    await load("tests/platform/darwin_sockets.ts");
    const { udp } = await load("tests/datagram/fixtures.ts");
    // Connected to itself, the peer keeps its port and refuses everyone else.
    const peer = udp(), channel = udp().connect(peer.connect(peer.getLocalAddress()).getLocalAddress());
    const batch = new DatagramBatch(2, 1);
    while (batch.add(Uint8Array.of(1)));
    try {
      return batch.send(channel);
    } catch (error) {
      return [error.name, batch.remaining()];
    }
  });
  assertEquals(seen, ["PortUnreachableException", 1]);
});

test("without recvmmsg, a refusal behind a datagram is thrown by the next transfer", needsCompiler, () => {
  using directory = temporaryDirectory();
  const source = `#include <errno.h>
    #include <sys/socket.h>
    int darwin_recvmsg(int fd, struct msghdr *message, int flags) {
      int result = recvmsg(fd, message, flags);
      if (result < 0) errno = ECONNREFUSED;
      return result;
    }`;
  const seen = isolated(async ({ DatagramBatch }, load) => {
    await load("tests/platform/darwin_sockets.ts");
    const { udp } = await load("tests/datagram/fixtures.ts");
    const channel = udp().configureBlocking(false), byte = Uint8Array.of(1), batch = new DatagramBatch(2, 1);
    channel.connect(channel.getLocalAddress());
    const outcome = (action) => {
      try {
        return action();
      } catch (error) {
        return error.name;
      }
    };
    return [() => channel.receive(byte), () => channel.read(byte), () => channel.disconnect().receive(byte)].map(
      (next) => (channel.write(byte), [batch.receive(channel), outcome(next), outcome(next)]),
    );
  }, { env: { NIO_SOCKETS_LIBRARY: compile(directory, "-", source) } });
  assertEquals(seen, [[1, "PortUnreachableException", null], [1, "PortUnreachableException", 0], [1, null, null]]);
});
