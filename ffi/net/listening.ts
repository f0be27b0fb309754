/** Whether a socket listens. */
import { abi, C, darwin } from "../abi/mod.ts";
import { processId } from "../runtime/process.ts";
import { bind } from "../libc.ts";
import { Struct } from "../memory.ts";
import { getIntOption } from "./socket.ts";

const libc = bind({
  proc_pidfdinfo: {
    parameters: [/* pid */ "int", /* fd */ "int", /* flavor */ "int", /* buffer */ "buffer", /* buffersize */ "int"],
  },
});

const { constants: { PROC_PIDFDSOCKETINFO, SO_ACCEPTCONN }, structs: { socket_fdinfo } } = darwin;

/** False also when the system will not say. */
export function isListening(fd: number): boolean {
  if (abi.os === "linux") return getIntOption(fd, C.SOL_SOCKET, C.SO_ACCEPTCONN) > 0;
  // macOS has the flag, but getsockopt refuses it. A buffer that is too short is refused too, so there is room to grow.
  const info = new Struct(2 * socket_fdinfo.size);
  const filled = libc.proc_pidfdinfo(processId(), fd, PROC_PIDFDSOCKETINFO, info.bytes, info.bytes.length);
  return filled > 0 && (info.get(socket_fdinfo.soi_options) & SO_ACCEPTCONN) !== 0;
}
