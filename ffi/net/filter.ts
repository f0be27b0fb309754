/** Classic BPF programs on a Linux socket. */
import { linuxIp } from "../abi/ip.ts";
import { C, E } from "../abi/mod.ts";
import { addressOf, Struct } from "../memory.ts";
import { getOption, setIntOption, setOption } from "./socket.ts";

const { SO_ATTACH_FILTER, SO_DETACH_FILTER, SO_GET_FILTER, BPF_MAXINSNS } = linuxIp.constants;
const { sock_filter, sock_fprog } = linuxIp.structs;
const MEMBERS = [sock_filter.code, sock_filter.jt, sock_filter.jf, sock_filter.k];

export const MAX_INSTRUCTIONS = BPF_MAXINSNS;

export type Instruction = readonly [code: number, jt: number, jf: number, k: number];

/** An empty program takes the filter off. */
export function setFilter(fd: number, program: readonly Instruction[]): number {
  if (program.length === 0) {
    const result = setIntOption(fd, C.SOL_SOCKET, SO_DETACH_FILTER, 0);
    return result === -E.ENOENT ? 0 : result;
  }
  // The instructions lie behind the struct that points to them, so that the call keeps both reachable.
  const memory = new Struct(sock_fprog.size + program.length * sock_filter.size);
  memory.set(sock_fprog.len, program.length);
  memory.set(sock_fprog.filter, addressOf(memory.bytes) + sock_fprog.size);
  program.forEach((instruction, index) => {
    const base = sock_fprog.size + index * sock_filter.size;
    MEMBERS.forEach((member, at) => memory.set(member, instruction[at], base));
  });
  return setOption(fd, C.SOL_SOCKET, SO_ATTACH_FILTER, memory.bytes.subarray(0, sock_fprog.size));
}

export function getFilter(fd: number): Instruction[] | number {
  const memory = new Struct(MAX_INSTRUCTIONS * sock_filter.size);
  const size = getOption(fd, C.SOL_SOCKET, SO_GET_FILTER, memory.bytes);
  if (size < 0) return size;
  return Array.from({ length: size / sock_filter.size }, (_, index) => {
    const [code, jt, jf, k] = MEMBERS.map((member) => memory.get(member, index * sock_filter.size));
    return [code, jt, jf, k >>> 0];
  });
}
