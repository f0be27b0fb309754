import { Ring } from "../../ffi/ring/ring.ts";
import { AsynchronousServerSocketChannel, AsynchronousSocketChannel } from "../../mod.ts";
import { LOOPBACK } from "../loop/fixtures.ts";

const ring = Ring.open();
export const onRing = typeof ring === "number" ? { skip: "needs io_uring" } : (ring.close(), {});

/** Both ends of a TCP connection on loopback. */
export async function asyncConnection(group = null) {
  using server = AsynchronousServerSocketChannel.open(group).bind(LOOPBACK);
  const near = AsynchronousSocketChannel.open(group);
  await near.connect(server.getLocalAddress());
  const far = await server.accept();
  return { near, far, [Symbol.dispose]: () => [near, far].forEach((channel) => channel.close()) };
}

/** Starts an operation in its form with a handler, and gives the outcome as a promise. */
export function handled(start) {
  return new Promise((completed, failed) => start({ completed, failed }));
}
