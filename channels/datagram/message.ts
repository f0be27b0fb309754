/** What `receiveMessage` gives and `sendMessage` takes. */
import type { InetAddress } from "../net/inet_address.ts";
import type { SocketAddress, SocketAddressLike } from "../net/socket_address.ts";

/** A control message (`struct cmsghdr`), by the platform's numbers. */
export interface ControlMessage {
  /** The protocol that it belongs to, such as `SOL_SOCKET`. */
  level: number;
  /** Its kind within that level. */
  type: number;
  /** Its payload, without header or padding. */
  data: Uint8Array;
}

/** Why a datagram that was sent did not arrive. */
export interface DatagramError {
  /** The errno's name: "ECONNREFUSED" for a closed port, "EHOSTUNREACH" also when the TTL ran out. */
  code: string;
  /** The host or router that sent the ICMP message; null for an error that this host found before sending. */
  offender: InetAddress | null;
  /** The type of the ICMP or ICMPv6 message; 0 if there was none. */
  icmpType: number;
  /** Its code. */
  icmpCode: number;
  /** With "EMSGSIZE", the MTU that the datagram exceeded. */
  mtu?: number;
}

/** A received datagram, apart from its bytes. The optional members come once their option is on. */
export interface ReceivedMessage<Address = SocketAddress> {
  /** How many bytes were put in the target. */
  length: number;
  /** Whether the datagram was longer than that. */
  truncated: boolean;
  /**
   * Its length before the target, or a packet channel's filter, cut it short. It is missing for a truncated datagram
   * where the system does not tell: on macOS, on an ICMP channel, and in the error queue.
   */
  originalLength?: number;
  /** Who sent it; from the error queue, where the failed datagram was going. */
  sender: Address;
  /** The address that it was sent to. Needs `IP_PKTINFO`. */
  destination?: InetAddress;
  /** The interface that it came in by. Needs `IP_PKTINFO`. */
  interfaceIndex?: number;
  /** The TTL or hop limit that it arrived with. Needs `IP_RECVTTL`. */
  ttl?: number;
  /** Its type-of-service octet or traffic class, ECN bits included. Needs `IP_RECVTOS`. */
  trafficClass?: number;
  /** When the kernel got it, in nanoseconds since 1970. Needs `SO_TIMESTAMP`. */
  timestamp?: bigint;
  /**
   * On a packet channel, the 802.1Q tag that Linux took out of the frame: the VLAN's id in the low 12 bits, and the
   * priority in the top 3 of 16. Neither length counts the tag.
   */
  vlan?: number;
  /** With `vlan`, the EtherType that announced the tag: 0x8100, or 0x88a8 for 802.1ad. */
  vlanProtocol?: number;
  /** For a message from the error queue, what went wrong. Needs `IP_RECVERR`. */
  error?: DatagramError;
  /** The control messages that are none of the above. Descriptors in an `SCM_RIGHTS` are the caller's to close. */
  control: ControlMessage[];
  /** Whether control data was lost. Any descriptors that came with the datagram have then been closed. */
  controlTruncated: boolean;
}

/** Which message `receiveMessage` takes. */
export interface ReceiveMessageOptions {
  /** Leaves the datagram in the queue, for the next receive. */
  peek?: boolean;
  /** Reads the error queue instead, which `IP_RECVERR` fills. Linux only. */
  errors?: boolean;
}

/** How `sendMessage` sends one datagram. What is left out is as the channel has it. */
export interface SendMessageOptions {
  /** The target; by default the channel's peer. */
  to?: SocketAddressLike;
  /**
   * The source address, one of this host's: for a reply, the `destination` of the request. A broadcast or multicast
   * address leaves the choice to the system.
   */
  from?: InetAddress;
  /** The interface to leave by. */
  interfaceIndex?: number;
  /** The TTL or hop limit. */
  ttl?: number;
  /** The type-of-service octet or traffic class. */
  trafficClass?: number;
  /** Further control messages. */
  control?: readonly ControlMessage[];
}
