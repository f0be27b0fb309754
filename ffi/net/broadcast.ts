import { C, E } from "../abi/mod.ts";
import { close } from "../descriptor.ts";
import { encodeSockaddr } from "./sockaddr.ts";
import { connect, openSocket, setIntOption } from "./socket.ts";

/** What connecting a new UDP socket to an IPv4 address gives. Nothing is sent. */
function tryRoute(ip: Uint8Array, broadcast: boolean): number {
  const fd = openSocket(C.AF_INET, C.SOCK_DGRAM);
  if (fd < 0) return fd;
  if (broadcast) setIntOption(fd, C.SOL_SOCKET, C.SO_BROADCAST, 1);
  const result = connect(fd, encodeSockaddr({ ip, port: 9, scope: 0 })!);
  close(fd);
  return result;
}

/** Whether Linux routes an IPv4 address as a broadcast, to which no socket may connect unasked. */
export function isSubnetBroadcast(ip: Uint8Array): boolean {
  return tryRoute(ip, false) === -E.EACCES;
}

/** Whether SO_BROADCAST would cure an EACCES, which a route that prohibits the address also causes. */
export function isReachableByBroadcast(ip: Uint8Array): boolean {
  return tryRoute(ip, true) !== -E.EACCES;
}
