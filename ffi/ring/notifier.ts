/** A notifier with no thread: an io_uring sends a byte to a socket that the runtime reads in its own event loop. */
import { abi, C } from "../abi/mod.ts";
import { close } from "../descriptor.ts";
import { errnoName } from "../errno.ts";
import { openSocketPair } from "../net/socket.ts";
import type { Notifier } from "../runtime/notifier.ts";
import { environmentVariable } from "../runtime/process.ts";
import { readInEventLoop } from "../runtime/socket_reader.ts";
import { Ring } from "./ring.ts";

const TAKES_NO_SOCKET = "this version of the runtime cannot be given a socket to read";

/** Once the runtime has failed to take a socket, it is not asked again. */
let takesSockets = true;

export function openRingNotifier(fd: number, listener: () => void): Notifier | string | undefined {
  if (abi.os !== "linux") return undefined;
  if (environmentVariable("NIO_IO_URING") === "0") return "NIO_IO_URING is 0";
  if (!takesSockets) return TAKES_NO_SOCKET;
  const ends = openSocketPair(C.SOCK_STREAM);
  if (typeof ends === "number") return `there is no socket pair (${errnoName(-ends)})`;
  const [readEnd, writeEnd] = ends;
  const ring = Ring.open(fd, writeEnd);
  close(writeEnd);
  if (typeof ring === "number") {
    close(readEnd);
    return refusal(ring);
  }

  let armed = false;
  const reader = readInEventLoop(readEnd, () => {
    armed = false;
    listener();
  });
  if (!reader) {
    takesSockets = false;
    close(readEnd);
    ring.close();
    return TAKES_NO_SOCKET;
  }
  reader.unref();
  let referenced = false;
  const reference = (wanted: boolean) => {
    if (wanted && !referenced) reader.ref();
    if (!wanted && referenced) reader.unref();
    referenced = wanted;
  };
  return {
    arm(keepAlive) {
      const result = armed ? 0 : ring.arm();
      if (result < 0) return refusal(result);
      armed = true;
      reference(keepAlive);
    },
    disarm: () => reference(false),
    close() {
      reader.destroy();
      ring.close();
    },
  };
}

function refusal(result: number): string {
  return `the kernel or a sandbox refuses it (${errnoName(-result)})`;
}
