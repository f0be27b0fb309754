import { readdirSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { assertEquals } from "#assert";
import { ioUring } from "../../ffi/abi/io_uring.ts";
import { ServerSocketChannel } from "../../mod.ts";
import { isolated, needs, output, root, runtime } from "../support.ts";
import { onRing } from "./fixtures.ts";

/** More connections than the ring has entries or receive buffers, all echoing at once. */
async function crowd(nio, load) {
  const { readdirSync, readlinkSync } = await import("node:fs");
  if (process.env.REFUSE) {
    const { runtime } = await load("ffi/runtime/mod.ts"), { errnoView } = await load("ffi/libc.ts"), { link } = runtime;
    runtime.link = (library, symbol, ...rest) =>
      symbol === "syscall" ? () => (errnoView()[0] = 1, -1) : link(library, symbol, ...rest);
  }
  const rings = () =>
    readdirSync("/proc/self/fd").filter((fd) => {
      try {
        return readlinkSync(`/proc/self/fd/${fd}`).includes("io_uring");
      } catch {
        return false;
      }
    }).length;
  const before = rings();
  const pairs = Array.from(
    { length: 1500 },
    () => nio.SocketChannel.openPair().map((end) => nio.AsynchronousSocketChannel.adopt(end.detach())),
  );
  const during = rings() - before;
  const whole = await Promise.all(pairs.map(async ([near, far], index) => {
    const [there, back] = [nio.ByteBuffer.allocate(8), nio.ByteBuffer.allocate(8)];
    for (let round = 0; round < 5; round++) {
      await Promise.all([
        near.read(back.clear()),
        far.read(there.clear()).then(() => far.write(there.flip())),
        near.write(nio.ByteBuffer.allocate(8).putInt(index).putInt(round).flip()),
      ]);
      if (back.getInt(0) !== index || back.getInt(4) !== round) return false;
    }
    // Not awaited, so that the write is still held back when the shutdown comes.
    near.write(Uint8Array.of(1));
    near.shutdownOutput();
    return await far.read(there.clear()) === 1 && await far.read(there) === -1;
  }));
  pairs.flat().forEach((socket) => socket.close());
  await new Promise((resolve) => setTimeout(resolve, 50));
  return { whole: whole.every(Boolean), during, after: rings() - before };
}

test("one ring serves a crowd, and closes with its last channel", onRing, () => {
  assertEquals(isolated(crowd, { env: { NIO_ASYNC_PROVIDER: "" } }), { whole: true, during: 1, after: 0 });
});

test("where io_uring is refused, the selector takes over", onRing, () => {
  assertEquals(isolated(crowd, { env: { REFUSE: "1" } }), { whole: true, during: 0, after: 0 });
});

/** A busy ring holds small writes back, which a quiet one does not. */
async function whileBusy({ AsynchronousServerSocketChannel, AsynchronousSocketChannel, ByteBuffer, SocketChannel }) {
  const server = AsynchronousServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
  const ports = new Set();
  (async () => {
    for await (const socket of server) {
      ports.add(socket.getRemoteAddress().getPort());
      const [head, tail] = [ByteBuffer.allocate(4), ByteBuffer.allocate(8)];
      socket.read([head, tail]).then(() => socket.write([tail.flip(), head.flip()])).then(() => socket.close());
    }
  })();
  const visit = async (index) => {
    const client = AsynchronousSocketChannel.open(), reply = ByteBuffer.allocate(8);
    await client.connect(server.getLocalAddress());
    const parts = [ByteBuffer.allocate(4).putInt(index).flip(), ByteBuffer.allocate(4).putInt(-index).flip()];
    const sent = await client.write(parts) === 8 && parts.every((part) => !part.hasRemaining());
    await client.read(reply);
    const known = ports.has(client.getLocalAddress().getPort());
    client.close();
    return sent && known && reply.getInt(0) === -index && reply.getInt(4) === index;
  };
  const visits = Array.from({ length: 50 }, async (_, index) => await visit(index + 1) && await visit(index + 100));
  const whole = (await Promise.all(visits)).every(Boolean);
  server.close();

  const pairs = [0, 1].map(() => SocketChannel.openPair());
  const ends = pairs.map(([near]) => AsynchronousSocketChannel.adopt(near.detach()));
  for (const [, far] of pairs) far.write(Uint8Array.of(1));
  await Promise.all(ends.map((end) => end.read(new Uint8Array(1))));
  ends[0].write(Uint8Array.of(1, 2));
  return { whole, readByBlocking: pairs[0][1].read(new Uint8Array(4)) };
}

test("a busy ring connects, accepts, scatters and gathers, and submits before the thread blocks", onRing, () => {
  const outcome = isolated(whileBusy, { env: { NIO_ASYNC_PROVIDER: "" }, timeout: 20_000 });
  assertEquals(outcome, { whole: true, readByBlocking: 2 });
});

test("a port is free as soon as a process has exited with an accept pending", onRing, () => {
  for (let round = 0; round < 3; round++) {
    const port = isolated(async ({ AsynchronousServerSocketChannel }) => {
      const server = AsynchronousServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
      server.accept();
      await new Promise((resolve) => setTimeout(resolve, 20));
      console.log(String(server.getLocalAddress().getPort()));
      process.exit(0);
    });
    using again = ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port });
    assertEquals(again.getLocalAddress().getPort(), port);
  }
});

test("the asynchronous tests pass on the selector too", { ...onRing, timeout: 120_000 }, () => {
  const files = readdirSync(`${root}tests/async`).filter((name) => /^(socket|process_life)_test/.test(name));
  const runner = { deno: ["test", "-A", "--no-check"], bun: ["test", "--timeout", "60000"], node: ["--test"] }[runtime];
  const env = { NIO_ASYNC_PROVIDER: "selector", NODE_TEST_CONTEXT: undefined };
  assertEquals(files.length, 2);
  output([process.execPath, ...runner, ...files.map((name) => `./tests/async/${name}`)], { cwd: root, env });
});

test("the table of io_uring agrees with the kernel's headers", { ...needs("gcc"), ...onRing }, () => {
  const claims = Object.entries(ioUring.constants).map(([name, value]) => `${name} == ${value}`);
  for (const [name, { size, ...members }] of Object.entries(ioUring.structs)) {
    claims.push(`sizeof(struct ${name}) == ${size}`);
    for (const [member, [offset, width]] of Object.entries(members)) {
      claims.push(
        `offsetof(struct ${name}, ${member}) == ${offset} && sizeof((struct ${name}){}.${member}) == ${width}`,
      );
    }
  }
  const input = ["errno", "stddef", "sys/syscall", "linux/io_uring"].map((header) =>
    `#include <${header}.h>\n`
  ).join("") +
    claims.map((claim) => `_Static_assert(${claim}, "${claim}");\n`).join("");
  assertEquals(output(["gcc", "-fsyntax-only", "-xc", "-"], { input }), "");
});
