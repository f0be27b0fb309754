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

const ROUTED = [X.SO_MARK, X.SO_PRIORITY, X.SO_ATTACH_FILTER];
const IP = [
  ...ROUTED,
  O.SO_RCVBUF,
  O.SO_REUSEADDR,
  O.SO_REUSEPORT,
  X.SO_BINDTODEVICE,
  X.SO_INCOMING_NAPI_ID,
  X.IP_TTL,
  X.IP_FREEBIND,
  X.IP_TRANSPARENT,
  X.IPV6_V6ONLY,
];
const TCP = [
  ...IP,
  X.TCP_KEEPIDLE,
  X.TCP_KEEPINTERVAL,
  X.TCP_KEEPCOUNT,
  X.TCP_QUICKACK,
  X.TCP_USER_TIMEOUT,
  X.TCP_INFO,
  X.TCP_CONGESTION,
  X.TCP_MAXSEG,
  X.TCP_NOTSENT_LOWAT,
];
const UNIX = [O.SO_SNDBUF, O.SO_RCVBUF, O.SO_LINGER, X.SO_PEERCRED];

export const TCP_OPTIONS = fixedSet(
  ...TCP,
  O.SO_SNDBUF,
  O.SO_KEEPALIVE,
  O.SO_LINGER,
  O.TCP_NODELAY,
  O.IP_TOS,
  X.TCP_CORK,
  X.TCP_FASTOPEN_CONNECT,
  X.IP_MTU,
  X.IP_DONTFRAGMENT,
  X.SO_ORIGINAL_DST,
);
export const TCP_SERVER_OPTIONS = fixedSet(...TCP, X.TCP_FASTOPEN, X.TCP_DEFER_ACCEPT);
export const UDP_OPTIONS = fixedSet(
  ...IP,
  O.SO_SNDBUF,
  O.SO_BROADCAST,
  O.IP_TOS,
  O.IP_MULTICAST_IF,
  O.IP_MULTICAST_TTL,
  O.IP_MULTICAST_LOOP,
  X.SO_TIMESTAMP,
  X.IP_PKTINFO,
  X.IP_RECVTTL,
  X.IP_RECVTOS,
  X.IP_RECVERR,
  X.IP_DONTFRAGMENT,
  X.IP_MTU,
);
export const RAW_IP_OPTIONS = fixedSet(...UDP_OPTIONS, X.IP_HDRINCL);
export const UNIX_OPTIONS = fixedSet(...UNIX);
export const UNIX_DATAGRAM_OPTIONS = fixedSet(...UNIX, X.SO_TIMESTAMP, X.SO_ATTACH_FILTER);
export const UNIX_SERVER_OPTIONS = fixedSet(O.SO_RCVBUF);
/** For packet and netlink sockets, and those of any other family. */
export const OTHER_DATAGRAM_OPTIONS = fixedSet(...ROUTED, O.SO_SNDBUF, O.SO_RCVBUF, O.SO_BROADCAST, X.SO_TIMESTAMP);
