/** Whether a socket listens, and its family. */
import { abi, C, darwin } from "../abi/mod.ts";
import { processId } from "../runtime/process.ts";
import { bind } from "../libc.ts";
import { Struct } from "../memory.ts";
import { getIntOption, nameFamily } from "./socket.ts";

const libc = bind({
  proc_pidfdinfo: {
    parameters: [/* pid */ "int", /* fd */ "int", /* flavor */ "int", /* buffer */ "buffer", /* buffersize */ "int"],
  },
});

const { constants: { PROC_PIDFDSOCKETINFO, SO_ACCEPTCONN }, structs: { socket_fdinfo } } = darwin;

/** What macOS knows of a socket but will not tell `getsockopt`; null if it will not tell at all. */
function darwinSocketInfo(fd: number): Struct | null {
  // A buffer that is too short is refused, so there is room to grow.
  const info = new Struct(2 * socket_fdinfo.size);
  return libc.proc_pidfdinfo(processId(), fd, PROC_PIDFDSOCKETINFO, info.bytes, info.bytes.length) > 0 ? info : null;
}

/** False also when the system will not say. */
export function isListening(fd: number): boolean {
  if (abi.os === "linux") return getIntOption(fd, C.SOL_SOCKET, C.SO_ACCEPTCONN) > 0;
  return ((darwinSocketInfo(fd)?.get(socket_fdinfo.soi_options) ?? 0) & SO_ACCEPTCONN) !== 0;
}

/** The family that a socket was opened with. Its name need not show that: some have none, or borrow an IP address. */
export function socketDomain(fd: number): number {
  if (abi.os === "linux") return getIntOption(fd, C.SOL_SOCKET, abi.constants.SO_DOMAIN);
  const family = nameFamily(fd);
  return family >= 0 ? family : darwinSocketInfo(fd)?.get(socket_fdinfo.soi_family) ?? family;
}
