import { test } from "node:test";
import { assertEquals } from "#assert";
import { ioUring } from "../../ffi/abi/io_uring.ts";
import { onRing } from "../async/fixtures.ts";
import { isolated, needs, output, runtime } from "../support.ts";
import { MODES } from "./fixtures.ts";

/** Many connections that are ready at once. */
async function crowd(nio, load) {
  const { descriptors, sleep } = await load("tests/loop/fixtures.ts");
  const rings = () => descriptors().filter((name) => name.includes("io_uring")).length;
  const before = rings();
  const pairs = Array.from({ length: 600 }, () => nio.SocketChannel.openPair());
  const sockets = pairs.map(([near]) => nio.AsynchronousSocketChannel.adopt(near.detach()));
  const during = rings() - before;
  const targets = sockets.map((_, index) => index % 2 ? nio.ByteBuffer.allocate(8).position(2) : new Uint8Array(4));
  const reads = sockets.map((socket, index) => socket.read(targets[index]));
  pairs.forEach(([, far], index) => far.write(nio.ByteBuffer.allocate(4).putInt(index).flip()));
  const counts = await Promise.all(reads);
  const whole = targets.every((target, index) =>
    counts[index] === 4 &&
    (index % 2 ? target.flip().position(2) : nio.ByteBuffer.wrap(target)).getInt() === index
  );
  for (const channel of [...sockets, ...pairs.flat()]) channel.close();
  await sleep(100);
  return { whole, during, after: rings() - before };
}

test("one ring wakes the thread for a crowd, and closes with the last channel", onRing, () => {
  // Node's main thread is woken by libuv.
  const during = runtime === "node" ? 0 : 1;
  assertEquals(isolated(crowd, { env: MODES.io_uring }), { whole: true, during, after: 0 });
});

test("NIO_IO_URING=0 opens no ring", onRing, () => {
  assertEquals(isolated(crowd, { env: MODES["no ring"] }), { whole: true, during: 0, after: 0 });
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
