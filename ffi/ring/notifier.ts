/** A notifier with no thread: a poll in the ring, linked to a one-byte send to a socket that the runtime reads. */
import { C, E } from "../abi/mod.ts";
import { close } from "../descriptor.ts";
import { openSocketPair } from "../net/socket.ts";
import type { Notifier } from "../runtime/notifier.ts";
import { readInEventLoop } from "../runtime/socket_reader.ts";
import type { Ring } from "./ring.ts";

/** A ring can have only one in its life. Returns -errno: -ENOTSOCK if the runtime takes no socket. */
export function openRingNotifier(ring: Ring, fd: number, listener: () => void): Notifier | number {
  const ends = openSocketPair(C.SOCK_STREAM);
  if (typeof ends === "number") return ends;
  const [readEnd, writeEnd] = ends;
  const registered = ring.registerSignalSocket(writeEnd);
  close(writeEnd);

  let armed = false;
  let referenced = true;
  const onData = () => {
    armed = false;
    listener();
  };
  const reader = registered === 0 ? readInEventLoop(readEnd, onData) : undefined;
  if (!reader) {
    close(readEnd);
    return registered || -E.ENOTSOCK;
  }
  const reference = (wanted: boolean) => {
    if (wanted && !referenced) reader.ref();
    if (!wanted && referenced) reader.unref();
    referenced = wanted;
  };
  return {
    arm(keepAlive) {
      armed ||= ring.signalWhenReadable(fd);
      reference(armed && keepAlive);
      return armed;
    },
    disarm: () => reference(false),
    close: () => reader.destroy(),
  };
}
