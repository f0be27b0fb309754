/** Which options each kind of channel takes. */
import { include, KeySet } from "../../spi/support/key_sets.ts";
import { ExtendedSocketOptions as X } from "./extended_socket_options.ts";
import type { SocketOption } from "./socket_option.ts";
import { StandardSocketOptions as O } from "./standard_socket_options.ts";

function fixedSet(...options: SocketOption[]): ReadonlySet<SocketOption> {
  const set = new KeySet<SocketOption>();
  for (const option of options) include(set, option);
  return set;
}

const IP = [O.SO_RCVBUF, O.SO_REUSEADDR, O.SO_REUSEPORT, X.SO_BINDTODEVICE, X.IP_TTL, X.IPV6_V6ONLY];
const TCP = [
  ...IP,
  X.TCP_KEEPIDLE,
  X.TCP_KEEPINTERVAL,
  X.TCP_KEEPCOUNT,
  X.TCP_QUICKACK,
  X.TCP_USER_TIMEOUT,
  X.TCP_INFO,
];

export const TCP_OPTIONS = fixedSet(
  ...TCP,
  O.SO_SNDBUF,
  O.SO_KEEPALIVE,
  O.SO_LINGER,
  O.TCP_NODELAY,
  O.IP_TOS,
  X.TCP_CORK,
  X.TCP_FASTOPEN_CONNECT,
);
export const TCP_SERVER_OPTIONS = fixedSet(...TCP, X.TCP_FASTOPEN);
export const UDP_OPTIONS = fixedSet(
  ...IP,
  O.SO_SNDBUF,
  O.SO_BROADCAST,
  O.IP_TOS,
  O.IP_MULTICAST_IF,
  O.IP_MULTICAST_TTL,
  O.IP_MULTICAST_LOOP,
);
export const UNIX_OPTIONS = fixedSet(O.SO_SNDBUF, O.SO_RCVBUF, O.SO_LINGER, X.SO_PEERCRED);
export const UNIX_SERVER_OPTIONS = fixedSet(O.SO_RCVBUF);
