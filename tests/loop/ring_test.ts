import { test } from "node:test";
import { assert, assertEquals } from "#assert";
import { ioUring } from "../../ffi/abi/io_uring.ts";
import { onRing } from "../async/fixtures.ts";
import { isolated, needs, output, temporaryDirectory } from "../support.ts";
import { MODES } from "./fixtures.ts";

/** More connections than the ring has entries, all ready at once. */
async function crowd(nio, load) {
  const { descriptors, intercept, sleep } = await load("tests/loop/fixtures.ts");
  const calls = intercept();
  const rings = () => descriptors().filter((name) => name.includes("io_uring")).length;
  const before = rings();
  const pairs = Array.from({ length: 600 }, () => nio.SocketChannel.openPair());
  const sockets = pairs.map(([near]) => nio.AsynchronousSocketChannel.adopt(near.detach()));
  const during = rings() - before;
  const targets = sockets.map((_, index) => index % 2 ? nio.ByteBuffer.allocate(8).position(2) : new Uint8Array(4));
  const reads = sockets.map((socket, index) => socket.read(targets[index]));
  const direct = calls.total;
  pairs.forEach(([, far], index) => far.write(nio.ByteBuffer.allocate(4).putInt(index).flip()));
  const counts = await Promise.all(reads);
  const batched = calls.total - direct < 700;
  const whole = targets.every((target, index) =>
    counts[index] === 4 &&
    (index % 2 ? target.flip().position(2) : nio.ByteBuffer.wrap(target)).getInt() === index
  );
  for (const channel of [...sockets, ...pairs.flat()]) channel.close();
  await sleep(100);
  return { whole, batched, during, after: rings() - before };
}

test("one ring serves a crowd's reads in a few calls, and closes with the last channel", onRing, () => {
  assertEquals(isolated(crowd, { env: MODES.io_uring }), { whole: true, batched: true, during: 1, after: 0 });
});

test("NIO_IO_URING=0 opens no ring", onRing, () => {
  assertEquals(isolated(crowd, { env: MODES["no ring"] }), { whole: true, batched: false, during: 0, after: 0 });
});

test("an open file channel keeps its ring, and many transfers at once all land", onRing, () => {
  using directory = temporaryDirectory();
  const { setups, whole } = isolated(async (nio, load) => {
    const { intercept, sleep } = await load("tests/loop/fixtures.ts");
    const calls = intercept();
    let setups = 0;
    calls.inject = (symbol, [number]) => {
      if (symbol === "syscall" && Number(number) === 425) setups++;
      // As if nothing were cached.
      return /^p(read|write)v2$/.test(symbol) ? 11 : 0;
    };
    const { CREATE, READ, WRITE } = nio.StandardOpenOption;
    using file = nio.AsynchronousFileChannel.open("f", CREATE, READ, WRITE);
    const blocks = Array.from({ length: 700 }, (_, index) => new Uint8Array(5000).fill(index));
    await Promise.all(blocks.map((block, index) => file.write(block, 5000 * index)));
    await sleep(20);
    const copies = blocks.map(() => new Uint8Array(5000));
    await Promise.all(copies.map((copy, index) => file.read(copy, 5000 * index)));
    await sleep(20);
    const end = await file.read(new Uint8Array(1), 5000 * 700);
    return { setups, whole: end === -1 && copies.every((copy, index) => copy.every((byte) => byte === (index & 255))) };
  }, { env: MODES.io_uring, cwd: directory.path });
  assertEquals(setups, 1);
  assert(whole);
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
