import { Ring } from "../../ffi/ring/ring.ts";
import { AsynchronousServerSocketChannel, AsynchronousSocketChannel, Pipe } from "../../mod.ts";
import { LOOPBACK } from "../loop/fixtures.ts";
import { isLinux } from "../support.ts";

function hasRing() {
  using pipe = Pipe.open();
  const ring = Ring.open(pipe.source().fd(), pipe.sink().fd());
  return typeof ring !== "number" && (ring.close(), true);
}

export const onRing = isLinux && hasRing() ? {} : { skip: "needs io_uring" };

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
