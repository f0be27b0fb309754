import { C, E } from "../abi/mod.ts";
import { close } from "../descriptor.ts";
import { encodeSockaddr } from "./sockaddr.ts";
import { connect, openSocket } from "./socket.ts";

/** Whether Linux routes an IPv4 address as a broadcast, to which no socket may connect unasked. Nothing is sent. */
export function isSubnetBroadcast(ip: Uint8Array): boolean {
  const fd = openSocket(C.AF_INET, C.SOCK_DGRAM);
  if (fd < 0) return false;
  const result = connect(fd, encodeSockaddr({ ip, port: 9, scope: 0 })!);
  close(fd);
  return result === -E.EACCES;
}
