import process from "node:process";
import { test } from "node:test";
import { assert, assertEquals, assertThrows } from "#assert";
import {
  ExtendedSocketOptions as X,
  IllegalArgumentException,
  SocketChannel,
  StandardSocketOptions,
} from "../../mod.ts";
import { BufferList } from "../../channels/buffer/buffer_list.ts";
import { connection } from "../select/fixtures.ts";
import { isolated, onLinux } from "../support.ts";

test("at the descriptor limit calls fail with EMFILE, leak nothing, and then work again", onLinux, () => {
  const outcome = isolated(async ({ Pipe, ServerSocketChannel, SocketChannel }, load) => {
    const { openDescriptors } = await load("tests/support.ts");
    const { close, duplicate } = await load("ffi/descriptor.ts");
    const server = ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
    const client = SocketChannel.open(server.getLocalAddress());
    const [a, b] = SocketChannel.openPair();
    const pipe = Pipe.open();
    a.sendDescriptors(Uint8Array.of(1), [pipe.sink(), pipe.sink(), pipe.sink()]);
    const before = openDescriptors();
    const filler = [];
    for (let fd; (fd = duplicate(client.fd())) >= 0;) filler.push(fd);
    const codes = [() => server.accept(), () => SocketChannel.open(), () => SocketChannel.openPair()].map((call) => {
      try {
        return String(call());
      } catch (error) {
        return error.code;
      }
    });
    close(filler.pop());
    const { descriptors, truncated } = b.receiveDescriptors(new Uint8Array(1));
    [...filler, ...descriptors].forEach(close);
    const leaked = openDescriptors() - before;
    const open = [server.accept(), a, b, client, pipe.sink(), pipe.source()].every((channel) => channel.isOpen());
    return { codes, received: descriptors.length, truncated, leaked, open };
  }, { wrap: (line) => ["sh", "-c", 'ulimit -n 200; exec "$@"', "sh", ...line] });
  assertEquals(outcome, { codes: ["EMFILE", "EMFILE", "EMFILE"], received: 1, truncated: true, leaked: 0, open: true });
});

test("more buffers than IOV_MAX: a blocking write goes on, and a read is short", () => {
  using c = connection();
  const sources = Array.from({ length: 3000 }, (_, i) => Uint8Array.of(i));
  assertEquals(c.near.write(sources), 3000);
  const targets = sources.map(() => new Uint8Array(1));
  for (let done = 0; done < 3000;) {
    const count = c.far.read(targets, done, 3000 - done);
    assert(count > 0 && count <= 1024);
    done += count;
  }
  assertEquals(targets, sources);
});

test("more than 2 GiB in one gathering write gives a short count", () => {
  using c = connection();
  const count = c.near.configureBlocking(false).write(Array(600).fill(new Uint8Array(8 << 20)));
  assert(count > 0 && count < 2 ** 31);
  // Linux would cut it short by itself, but macOS refuses the call.
  const vector = new BufferList(Array(600).fill(new Uint8Array(8 << 20))).vector();
  assert(vector.length < 2 ** 31);
  vector.clear();
});

test("writing to a closed peer throws even where SIGPIPE is fatal", () => {
  const codes = isolated(async ({ SocketChannel }, load) => {
    const { bind } = await load("ffi/libc.ts");
    const { C } = await load("ffi/abi/mod.ts");
    const [a, b] = SocketChannel.openPair();
    b.close();
    bind({ signal: { parameters: ["int", "long"], result: "code" } }).signal(C.SIGPIPE, /* SIG_DFL */ 0);
    const one = Uint8Array.of(1);
    return [() => a.write(one), () => a.write([one, one]), () => a.sendDescriptors(one, [a])].map((call) => {
      try {
        return call();
      } catch (error) {
        return error.code;
      }
    });
  });
  assertEquals(codes, ["EPIPE", "EPIPE", "EPIPE"]);
});

test("writing to a closed pipe throws, whenever SIGPIPE is made fatal", onLinux, () => {
  const codes = isolated(async (nio, load) => {
    const { bind } = await load("ffi/libc.ts");
    const { C } = await load("ffi/abi/mod.ts");
    const { duplicate } = await load("ffi/descriptor.ts");
    const libc = bind({ signal: { parameters: ["int", "long"], result: "code" } });
    const pipe = nio.Pipe.open(), sink = pipe.sink(), full = nio.Pipe.open(), one = Uint8Array.of(1);
    const pollable = nio.PollableChannel.adopt(duplicate(sink.fd()));
    const file = nio.FileChannel.open(`/dev/fd/${sink.fd()}`, nio.StandardOpenOption.WRITE);
    full.sink().write(one);
    pipe.source().close();
    return [
      () => sink.write(one),
      () => sink.write([one, one]),
      () => pollable.write(one),
      () => file.write(one),
      () => nio.FileChannel.open(process.execPath).transferTo(0, 1, sink),
      () => nio.splice(full.source(), sink, 1),
    ].map((call) => {
      libc.signal(C.SIGPIPE, /* SIG_DFL */ 0);
      try {
        return call();
      } catch (error) {
        return error.code;
      }
    });
  });
  assertEquals(codes, Array(6).fill("EPIPE"));
});

test("EPROTOTYPE, which macOS gives a write that races a reset, is reported as the reset", () => {
  const codes = isolated(async ({ ByteBuffer, SocketChannel }, load) => {
    const { runtime } = await load("ffi/runtime/mod.ts"), { errnoView } = await load("ffi/libc.ts"), { link } = runtime;
    const { E } = await load("ffi/abi/mod.ts");
    runtime.link = (library, symbol, ...rest) =>
      /^send(msg)?$/.test(symbol) ? () => (errnoView()[0] = E.EPROTOTYPE, -1) : link(library, symbol, ...rest);
    const near = SocketChannel.openPair()[0].configureBlocking(false);
    return [ByteBuffer.allocate(1), new Uint8Array(1), [new Uint8Array(1)]].map((source) => {
      try {
        return near.write(source);
      } catch (error) {
        return error.code;
      }
    });
  });
  assertEquals(codes, Array(3).fill("ECONNRESET"));
});

test("opened, accepted, paired and received sockets are all close-on-exec", () => {
  const flags = isolated(async ({ ServerSocketChannel, SocketChannel }, load) => {
    const { bind } = await load("ffi/libc.ts");
    const { C } = await load("ffi/abi/mod.ts");
    const server = ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
    const [a, b] = SocketChannel.openPair();
    const channels = [server, SocketChannel.open(server.getLocalAddress()), server.accept(), a, b];
    a.sendDescriptors(Uint8Array.of(1), [server]);
    const fds = [...b.receiveDescriptors(new Uint8Array(1)).descriptors, ...channels.map((channel) => channel.fd())];
    const libc = bind({ fcntl: { parameters: ["int", "int"] } });
    return fds.map((fd) => libc.fcntl(fd, C.F_GETFD) === C.FD_CLOEXEC);
  });
  assertEquals(flags, Array(6).fill(true));
});

test("extended options are settable before connect, and user-defined ones reach the kernel", onLinux, () => {
  using channel = SocketChannel.open();
  const values = {
    TCP_KEEPIDLE: 31,
    TCP_KEEPINTERVAL: 7,
    TCP_KEEPCOUNT: 3,
    TCP_CORK: true,
    IP_TTL: 9,
    IPV6_V6ONLY: true,
  };
  for (const [name, value] of Object.entries(values)) {
    assertEquals(channel.setOption(X[name], value).getOption(X[name]), value, name);
  }
  assertThrows(() => channel.setOption(X.IP_TTL, 256), IllegalArgumentException);
  channel.setOption(X.define("NODELAY", 6, 1, "boolean"), true);
  assert(channel.getOption(StandardSocketOptions.TCP_NODELAY));
  using c = connection();
  assertEquals(c.near.getOption(X.TCP_INFO).state, "ESTABLISHED");
});

test("an option's negative value is not taken for an error", onLinux, () => {
  using socket = SocketChannel.open();
  assertEquals(socket.getOption(X.define("SO_INCOMING_CPU", 1, 49, "int")), -1);
});
