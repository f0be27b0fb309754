import { test } from "node:test";
import { assertEquals } from "#assert";
import { onRing } from "../async/fixtures.ts";
import { isolated, temporaryDirectory } from "../support.ts";

/** Runs asynchronous channels with faults beneath ffi/. */
async function withFaults(nio, load) {
  const { runtime } = await load("ffi/runtime/mod.ts"), { errnoView } = await load("ffi/libc.ts"), { link } = runtime;
  const { E } = await load("ffi/abi/mod.ts");
  const { openDescriptors } = await load("tests/support.ts");
  let inject = () => 0;
  runtime.link = (library, symbol, ...signature) => {
    const native = link(library, symbol, ...signature);
    return native && ((...args) => {
      const errno = inject(symbol);
      return errno ? (errnoView()[0] = errno, -1) : native(...args);
    });
  };
  const settle = () => new Promise((resolve) => setTimeout(resolve, 5));
  const { CREATE, DELETE_ON_CLOSE, READ, WRITE } = nio.StandardOpenOption;

  /** Sends bytes through a socket and a file, and closes with a read pending. */
  async function journey() {
    const opened = [], own = (thing) => (opened.push(thing), thing);
    try {
      const server = own(nio.AsynchronousServerSocketChannel.open()).bind({ hostname: "127.0.0.1", port: 0 });
      const client = own(nio.AsynchronousSocketChannel.open());
      const file = own(nio.AsynchronousFileChannel.open("f", CREATE, READ, WRITE, DELETE_ON_CLOSE));
      await client.connect(server.getLocalAddress());
      const peer = own(await server.accept()), middle = new Uint8Array(3), end = new Uint8Array(3);
      await Promise.all([peer.read(middle), client.write(Uint8Array.of(1, 2, 3))]);
      await file.write(middle, 0);
      await file.read(end, 0);
      peer.read(middle).catch(() => {});
      return end.join() === "1,2,3" ? "whole" : "corrupt";
    } finally {
      for (const thing of opened) thing.close();
    }
  }

  // Helper threads stay once started, so both engines start theirs before the count.
  for (const refusal of [E.EPERM, 0]) {
    inject = (symbol) => symbol === "syscall" ? refusal : 0;
    await Promise.all([journey(), settle()]);
    await settle();
  }
  using idle = nio.Selector.open();
  // Deno opens two sockets of its own half a second after it starts.
  await idle.selectAsync({ timeout: 1000 });
  const before = openDescriptors();

  // Fails the first call that can fail, then the second, and so on.
  const outcomes = new Set();
  for (const code of ["ENOMEM", "EAGAIN"]) {
    const calls = code === "EAGAIN" ? /^syscall$/ : /^(syscall|mmap|socket|accept4|connect|send|fcntl|open)$/;
    for (let nth = 0, left = -1; left < 0; nth++) {
      left = nth;
      inject = (symbol) => calls.test(symbol) && left-- === 0 ? E[code] : 0;
      outcomes.add(await journey().catch((error) => error.code === code ? code : error.stack));
      await settle();
    }
  }

  // A sandbox that starts to refuse the ring while it is in use.
  inject = () => 0;
  const [near, far] = nio.SocketChannel.openPair(), socket = nio.AsynchronousSocketChannel.adopt(near.detach());
  const reading = socket.read(new Uint8Array(1)).catch((error) => error.name);
  inject = (symbol) => symbol === "syscall" ? E.EPERM : 0;
  socket.close();
  far.close();
  const abandoned = await reading;
  await settle();
  return { outcomes: [...outcomes].sort(), abandoned, leaked: openDescriptors() - before };
}

test("faults in and around the ring are ridden out or reported, with nothing leaked", onRing, () => {
  using directory = temporaryDirectory();
  assertEquals(isolated(withFaults, { cwd: directory.path, env: { NIO_ASYNC_PROVIDER: "" }, timeout: 30_000 }), {
    outcomes: ["ENOMEM", "whole"],
    abandoned: "AsynchronousCloseException",
    leaked: 0,
  });
});
