import type { ByteChannel, Bytes } from "../../spi/channel.ts";
import { UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { isAsynchronous } from "../file/peer_channel.ts";

/** A channel for a caller that blocks its thread. An asynchronous one must have a way that needs no event loop. */
export function blockingView(channel: object): ByteChannel {
  const asynchronous = channel as ByteChannel & Record<"readBlocking" | "writeBlocking", (buffer: Bytes) => number>;
  if (!("readBlocking" in channel)) {
    if (!isAsynchronous(channel)) return asynchronous;
    throw new UnsupportedOperationException(
      "this channel needs the event loop; use an awaited call, newReadableStream or newWritableStream",
    );
  }
  return {
    read: (target) => asynchronous.readBlocking(target),
    write: (source) => asynchronous.writeBlocking(source),
    isOpen: () => asynchronous.isOpen(),
    close: () => asynchronous.close(),
    [Symbol.dispose]: () => asynchronous.close(),
  };
}
