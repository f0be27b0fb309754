import { abi, C, E } from "../abi/mod.ts";
import { bind } from "../libc.ts";
import { Struct } from "../memory.ts";
import { getIntOption, getOption } from "./socket.ts";

const libc = bind({ getpeereid: { parameters: [/* s */ "int", /* euid */ "bytes", /* egid */ "bytes"] } });

/** Who is at the other end of a Unix socket. */
export function peerCredentials(fd: number): { pid: number; uid: number; gid: number } | number {
  if (abi.os === "darwin") {
    const ids = new Struct(8);
    const pid = libc.getpeereid(fd, ids.bytes, 0, ids.bytes, 4) ||
      getIntOption(fd, abi.constants.SOL_LOCAL, abi.constants.LOCAL_PEERPID);
    return pid < 0 ? pid : { pid, uid: ids.view.getUint32(0, true), gid: ids.view.getUint32(4, true) };
  }
  const { size, pid, uid, gid } = abi.structs.ucred;
  const value = new Struct(size);
  const result = getOption(fd, C.SOL_SOCKET, abi.constants.SO_PEERCRED, value.bytes);
  if (result < 0) return result;
  // Without a peer, Linux succeeds with a user of -1.
  if (value.get(uid) === -1) return -E.ENOTCONN;
  return { pid: value.get(pid), uid: value.get(uid) >>> 0, gid: value.get(gid) >>> 0 };
}
