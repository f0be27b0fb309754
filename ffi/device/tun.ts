/** Tunnel devices: TUN and TAP on Linux, utun on macOS. */
import { darwinDevices, linuxDevices } from "../abi/devices.ts";
import { C, darwin, E, S } from "../abi/mod.ts";
import { close, ioctl } from "../descriptor.ts";
import { openNonBlocking } from "../file/file.ts";
import { type ByteCalls, fileCalls, type IoVector } from "../io.ts";
import { encodeText, fromCString, holds, Struct, viewOf } from "../memory.ts";
import { connect, getOption, openSocket } from "../net/socket.ts";

const { constants: L, structs: { ifreq: IFREQ } } = linuxDevices;
const { constants: D, structs: { ctl_info: CONTROL, sockaddr_ctl: ADDRESS } } = darwinDevices;

export const TUN_PATH = "/dev/net/tun";
/** In bytes. */
export const LONGEST_INTERFACE_NAME: number = IFREQ.ifr_name[1] - 1;

export interface Tunnel {
  fd: number;
  name: string;
}

/** Makes the interface, or attaches to a persistent one. The caller has checked the name's length. */
export function openTun(name: string, tap: boolean, multiQueue: boolean): Tunnel | number {
  const fd = openNonBlocking(TUN_PATH, true, true);
  if (fd < 0) return fd;
  const request = new Struct(IFREQ.size);
  request.member(IFREQ.ifr_name).set(encodeText(name));
  request.set(IFREQ.ifr_flags, (tap ? L.IFF_TAP : L.IFF_TUN) | (multiQueue ? L.IFF_MULTI_QUEUE : 0) | L.IFF_NO_PI);
  const result = ioctl(fd, L.TUNSETIFF, request.bytes);
  if (result === 0) return { fd, name: fromCString(request.member(IFREQ.ifr_name)) };
  close(fd);
  return result;
}

/** Makes the interface utun`number`, or with -1 the first that is free. */
export function openUtun(number: number): Tunnel | number {
  const fd = openSocket(D.AF_SYSTEM, C.SOCK_DGRAM, D.SYSPROTO_CONTROL);
  if (fd < 0) return fd;
  const name = new Uint8Array(LONGEST_INTERFACE_NAME + 1);
  const result = attachUtun(fd, number) || getOption(fd, D.SYSPROTO_CONTROL, D.UTUN_OPT_IFNAME, name);
  if (result >= 0) return { fd, name: fromCString(name) };
  close(fd);
  return result;
}

function attachUtun(fd: number, number: number): number {
  const control = new Struct(CONTROL.size);
  control.member(CONTROL.ctl_name).set(encodeText("com.apple.net.utun_control"));
  const result = ioctl(fd, D.CTLIOCGINFO, control.bytes);
  const address = new Struct(ADDRESS.size);
  address.set(ADDRESS.sc_len, ADDRESS.size);
  address.set(ADDRESS.sc_family, D.AF_SYSTEM);
  address.set(ADDRESS.ss_sysaddr, D.AF_SYS_CONTROL);
  address.set(ADDRESS.sc_id, control.get(CONTROL.ctl_id));
  address.set(ADDRESS.sc_unit, number + 1);
  return result || connect(fd, address.bytes);
}

/** utun puts the address family, as a big-endian int, before each packet. */
const HEADER = 4;
const LONGEST_PACKET = 65535;

let frame: Uint8Array | undefined;
const frameBytes = (): Uint8Array => frame ??= new Uint8Array(HEADER + LONGEST_PACKET);

/** Reads one frame, and gives as much of its packet as `targets` hold. */
function readPacket(fd: number, targets: Uint8Array[]): number {
  const frame = frameBytes();
  const end = fileCalls.read(fd, frame, 0, frame.length);
  if (end <= 0) return end;
  let at = HEADER;
  for (const target of targets) {
    const part = frame.subarray(at, Math.min(end, at + target.length));
    target.set(part);
    at += part.length;
  }
  return at - HEADER;
}

function writePacket(fd: number, sources: Uint8Array[]): number {
  const frame = frameBytes();
  let end = HEADER;
  for (const source of sources) {
    if (end + source.length > frame.length) return -E.EMSGSIZE;
    frame.set(source, end);
    end += source.length;
  }
  frame.set([0, 0, 0, frame[HEADER] >> 4 === 6 ? darwin.constants.AF_INET6 : darwin.constants.AF_INET]);
  const result = fileCalls.write(fd, frame, 0, end);
  return result < 0 ? result : result - HEADER;
}

/** The vector's memory, which it keeps reachable. */
function partsOf({ count, entries }: IoVector): Uint8Array[] {
  return Array.from({ length: count }, (_, index) => {
    const base = index * S.iovec.size;
    return new Uint8Array(viewOf(entries.get(S.iovec.iov_base, base), entries.get(S.iovec.iov_len, base)));
  });
}

/** Bare packets over a utun socket. */
export const utunCalls: ByteCalls = {
  read: (fd, bytes, offset, length) =>
    holds(bytes, offset, length) ? readPacket(fd, [bytes.subarray(offset, offset + length)]) : -E.EFAULT,
  write: (fd, bytes, offset, length) =>
    holds(bytes, offset, length) ? writePacket(fd, [bytes.subarray(offset, offset + length)]) : -E.EFAULT,
  readVector: (fd, vector) => readPacket(fd, partsOf(vector)),
  writeVector: (fd, vector) => writePacket(fd, partsOf(vector)),
};
