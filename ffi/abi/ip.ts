/** The options and control messages of IP sockets that go beyond Java's. They do not vary with the architecture. */
import { abi } from "./mod.ts";

export const sharedStructs = {
  in_pktinfo: { size: 12, ipi_ifindex: [0, 4], ipi_spec_dst: [4, 4], ipi_addr: [8, 4] },
  in6_pktinfo: { size: 20, ipi6_addr: [0, 16], ipi6_ifindex: [16, 4] },
  ipv6_mreq: { size: 20, ipv6mr_multiaddr: [0, 16], ipv6mr_interface: [16, 4] },
} as const;

export const linuxIp = {
  constants: {
    SCM_TIMESTAMP: 29,
    IP_HDRINCL: 3,
    IP_PKTINFO: 8,
    IP_RECVTTL: 12,
    IP_RECVTOS: 13,
    IPV6_JOIN_GROUP: 20,
    IPV6_LEAVE_GROUP: 21,
    IPV6_RECVPKTINFO: 49,
    IPV6_PKTINFO: 50,
    IPV6_RECVHOPLIMIT: 51,
    IPV6_HOPLIMIT: 52,
    IPV6_RECVTCLASS: 66,
    TCP_MAXSEG: 2,
    TCP_NOTSENT_LOWAT: 25,
    MSG_ERRQUEUE: 8192,
    SO_PRIORITY: 12,
    SO_ATTACH_FILTER: 26,
    SO_GET_FILTER: 26,
    SO_DETACH_FILTER: 27,
    SO_TIMESTAMPNS: 35,
    SCM_TIMESTAMPNS: 35,
    SO_MARK: 36,
    SO_INCOMING_NAPI_ID: 56,
    SO_ORIGINAL_DST: 80,
    IP6T_SO_ORIGINAL_DST: 80,
    SO_EE_ORIGIN_ICMP6: 3,
    IP_MTU_DISCOVER: 10,
    IP_PMTUDISC_DONT: 0,
    IP_PMTUDISC_DO: 2,
    IP_RECVERR: 11,
    IP_MTU: 14,
    IP_FREEBIND: 15,
    IP_TRANSPARENT: 19,
    IPV6_MTU_DISCOVER: 23,
    IPV6_MTU: 24,
    IPV6_RECVERR: 25,
    IPV6_HDRINCL: 36,
    IPV6_TRANSPARENT: 75,
    IPV6_FREEBIND: 78,
    TCP_DEFER_ACCEPT: 9,
    TCP_CONGESTION: 13,
    BPF_MAXINSNS: 4096,
    ETH_P_ALL: 3,
  },
  structs: {
    ...sharedStructs,
    timeval: { size: 16, tv_sec: [0, 8], tv_usec: [8, 8] },
    sock_extended_err: {
      size: 16,
      ee_errno: [0, 4],
      ee_origin: [4, 1],
      ee_type: [5, 1],
      ee_code: [6, 1],
      ee_info: [8, 4],
    },
    sock_filter: { size: 8, code: [0, 2], jt: [2, 1], jf: [3, 1], k: [4, 4] },
    sock_fprog: { size: 16, len: [0, 2], filter: [8, 8] },
  },
} as const;

export const darwinIp = {
  constants: {
    SCM_TIMESTAMP: 2,
    IP_HDRINCL: 2,
    IP_PKTINFO: 26,
    IP_RECVTTL: 24,
    IP_RECVTOS: 27,
    IPV6_JOIN_GROUP: 12,
    IPV6_LEAVE_GROUP: 13,
    IPV6_RECVPKTINFO: 61,
    IPV6_PKTINFO: 46,
    IPV6_RECVHOPLIMIT: 37,
    IPV6_HOPLIMIT: 47,
    IPV6_RECVTCLASS: 35,
    TCP_MAXSEG: 2,
    TCP_NOTSENT_LOWAT: 513,
    SO_TIMESTAMP: 1024,
    IP_DONTFRAG: 28,
    IPV6_DONTFRAG: 62,
  },
  structs: {
    ...sharedStructs,
    timeval: { size: 16, tv_sec: [0, 8], tv_usec: [8, 4] },
  },
} as const;

/** The constants that both platforms have, by this one's numbers. */
export const IP = (abi.os === "darwin" ? darwinIp : linuxIp).constants;
