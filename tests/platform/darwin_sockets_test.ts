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

test("disconnect keeps the local address, the options and the selector's watch", needsCompiler, () => {
  const seen = onDarwinSockets(async (nio, load) => {
    const { asDarwin } = await load("tests/platform/darwin_sockets.ts");
    const { DatagramChannel, ExtendedSocketOptions: X, StandardSocketOptions: O, StandardProtocolFamily: F } = nio;
    const SO_DONTROUTE = X.define("SO_DONTROUTE", 1, 5, "boolean");
    return [F.INET, F.INET6].map((family) => {
      const peer = DatagramChannel.open(F.INET).bind({ hostname: "127.0.0.1", port: 0 });
      const channel = DatagramChannel.open(family).bind({ hostname: "127.0.0.1", port: 0 }).configureBlocking(false);
      const selector = nio.Selector.open(), fd = channel.fd(), { port } = channel.getLocalAddress();
      channel.setOption(O.SO_BROADCAST, true).register(selector, nio.SelectionKey.OP_READ);
      selector.selectNow();
      asDarwin(() => channel.setOption(SO_DONTROUTE, true).connect(peer.getLocalAddress()).disconnect());
      peer.send(Uint8Array.of(2), { hostname: "127.0.0.2", port });
      peer.send(Uint8Array.of(1), { hostname: "127.0.0.1", port });
      const ready = selector.select(5000), byte = new Uint8Array(1);
      channel.receive(byte);
      const kept = [channel.getOption(O.SO_BROADCAST), channel.getOption(SO_DONTROUTE), channel.fd() === fd];
      return [channel.getLocalAddress().hostname, channel.isConnected(), ready, byte[0], ...kept];
    });
  });
  assertEquals(seen, Array(2).fill(["127.0.0.1", false, 1, 1, true, true, true]));
});

test("a dual-stack channel joins an IPv4 group, also across a disconnect, but filters no source", needsCompiler, () => {
  const seen = onDarwinSockets(async (nio, load) => {
    const { asDarwin } = await load("tests/platform/darwin_sockets.ts");
    const { readFileSync } = await import("node:fs");
    const [group, source] = ["239.255.77.9", "127.0.0.1"].map((name) => nio.InetAddress.getByName(name));
    const loopback = nio.NetworkInterface.getByInetAddress(source);
    const channel = nio.DatagramChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
    const joined = () => readFileSync("/proc/net/igmp", "utf8").includes("094DFFEF");
    const refusal = (action) => {
      try {
        asDarwin(action);
      } catch (error) {
        return error.name;
      }
    };
    const refusals = [refusal(() => channel.join(group, loopback, source))];
    const key = asDarwin(() => channel.join(group, loopback)), states = [joined()];
    refusals.push(refusal(() => key.block(source)));
    asDarwin(() => channel.connect(channel.getLocalAddress()).disconnect());
    states.push(joined());
    asDarwin(() => key.drop());
    return [...states, joined(), ...refusals];
  });
  assertEquals(seen, [true, true, false, "UnsupportedOperationException", "UnsupportedOperationException"]);
});

test("TCP_FASTOPEN takes a queue length, before or after binding", needsCompiler, () => {
  const seen = onDarwinSockets(async ({ ServerSocketChannel, ExtendedSocketOptions: { TCP_FASTOPEN } }, load) => {
    const { asDarwin } = await load("tests/platform/darwin_sockets.ts");
    const local = { hostname: "127.0.0.1", port: 0 };
    const early = ServerSocketChannel.open(), late = ServerSocketChannel.open().bind(local);
    const read = () => [early, late].map((server) => server.getOption(TCP_FASTOPEN));
    const before = asDarwin(read);
    asDarwin(() => [early.setOption(TCP_FASTOPEN, 16).bind(local), late.setOption(TCP_FASTOPEN, 8)]);
    return { before, after: asDarwin(read), kernel: read() };
  });
  assertEquals(seen, { before: [0, 0], after: [16, 8], kernel: [1, 1] });
});

test("IP_TTL reads the system's default, and one datagram's TTL leaves it as it was", needsCompiler, () => {
  const seen = onDarwinSockets(async ({ DatagramChannel, ExtendedSocketOptions: X, StandardProtocolFamily }, load) => {
    const { asDarwin } = await load("tests/platform/darwin_sockets.ts");
    const receiver = DatagramChannel.open(StandardProtocolFamily.INET).bind({ hostname: "127.0.0.1", port: 0 });
    const sender = DatagramChannel.open(), to = receiver.setOption(X.IP_RECVTTL, true).getLocalAddress();
    const ttls = [7, undefined].map((ttl) => {
      asDarwin(() => sender.sendMessage(Uint8Array.of(1), { to, ttl }));
      return receiver.receiveMessage(new Uint8Array(1)).ttl;
    });
    return [asDarwin(() => DatagramChannel.open().getOption(X.IP_TTL)), ...ttls];
  });
  assertEquals(seen, [61, 7, 61]);
});
