import { C, linux } from "../../ffi/abi/mod.ts";
import {
  type BitField,
  TCP_INFO_SIZE,
  tcpInfoBits,
  tcpInfoBitsBefore7,
  tcpInfoMembers,
} from "../../ffi/abi/tcp_info.ts";
import type { Field } from "../../ffi/abi/types.ts";
import { Struct } from "../../ffi/memory.ts";
import { kernelMajorVersion } from "../../ffi/net/kernel_version.ts";
import { onLinux, type OptionTarget, readBytes, readOnlyOption, type SocketOption } from "./socket_option.ts";
import type { TcpInfo } from "./tcp_info.ts";

const STATES = "ESTABLISHED SYN_SENT SYN_RECV FIN_WAIT1 FIN_WAIT2 TIME_WAIT CLOSE CLOSE_WAIT LAST_ACK LISTEN CLOSING";
const CONGESTION_STATES = "OPEN DISORDER CWR RECOVERY LOSS";
/** From the lowest bit up. */
const OPTIONS = "TIMESTAMPS SACK WSCALE ECN ECN_SEEN SYN_DATA USEC_TS TFO_CHILD";

/** The fields that are whole members of the struct. */
const MEMBERS = {
  retransmits: "tcpi_retransmits",
  probes: "tcpi_probes",
  backoff: "tcpi_backoff",
  rto: "tcpi_rto",
  ato: "tcpi_ato",
  sendMss: "tcpi_snd_mss",
  receiveMss: "tcpi_rcv_mss",
  unacked: "tcpi_unacked",
  sacked: "tcpi_sacked",
  lost: "tcpi_lost",
  retransmitted: "tcpi_retrans",
  fackets: "tcpi_fackets",
  lastDataSent: "tcpi_last_data_sent",
  lastAckSent: "tcpi_last_ack_sent",
  lastDataReceived: "tcpi_last_data_recv",
  lastAckReceived: "tcpi_last_ack_recv",
  pathMtu: "tcpi_pmtu",
  receiveSlowStartThreshold: "tcpi_rcv_ssthresh",
  rtt: "tcpi_rtt",
  rttVariance: "tcpi_rttvar",
  slowStartThreshold: "tcpi_snd_ssthresh",
  congestionWindow: "tcpi_snd_cwnd",
  advertisedMss: "tcpi_advmss",
  reordering: "tcpi_reordering",
  receiveRtt: "tcpi_rcv_rtt",
  receiveSpace: "tcpi_rcv_space",
  totalRetransmits: "tcpi_total_retrans",
  pacingRate: "tcpi_pacing_rate",
  maxPacingRate: "tcpi_max_pacing_rate",
  bytesAcked: "tcpi_bytes_acked",
  bytesReceived: "tcpi_bytes_received",
  segmentsOut: "tcpi_segs_out",
  segmentsIn: "tcpi_segs_in",
  notSentBytes: "tcpi_notsent_bytes",
  minRtt: "tcpi_min_rtt",
  dataSegmentsIn: "tcpi_data_segs_in",
  dataSegmentsOut: "tcpi_data_segs_out",
  deliveryRate: "tcpi_delivery_rate",
  busyTime: "tcpi_busy_time",
  receiveWindowLimited: "tcpi_rwnd_limited",
  sendBufferLimited: "tcpi_sndbuf_limited",
  delivered: "tcpi_delivered",
  deliveredCe: "tcpi_delivered_ce",
  bytesSent: "tcpi_bytes_sent",
  bytesRetransmitted: "tcpi_bytes_retrans",
  dsackDuplicates: "tcpi_dsack_dups",
  reorderingsSeen: "tcpi_reord_seen",
  receivedOutOfOrder: "tcpi_rcv_ooopack",
  sendWindow: "tcpi_snd_wnd",
  receiveWindow: "tcpi_rcv_wnd",
  rehashes: "tcpi_rehash",
  totalRto: "tcpi_total_rto",
  totalRtoRecoveries: "tcpi_total_rto_recoveries",
  totalRtoTime: "tcpi_total_rto_time",
  receivedCe: "tcpi_received_ce",
  deliveredEct1Bytes: "tcpi_delivered_e1_bytes",
  deliveredEct0Bytes: "tcpi_delivered_e0_bytes",
  deliveredCeBytes: "tcpi_delivered_ce_bytes",
  receivedEct1Bytes: "tcpi_received_e1_bytes",
  receivedEct0Bytes: "tcpi_received_e0_bytes",
  receivedCeBytes: "tcpi_received_ce_bytes",
} as const satisfies { [Key in keyof TcpInfo]?: keyof typeof tcpInfoMembers };

/** What `tcpi_min_rtt` holds before the first measurement. */
const NOT_MEASURED = 2 ** 32 - 1;

/** Every member is unsigned, and a rate with all its bits set has no limit. */
function unsigned(struct: Struct, field: Field): number {
  const value = struct.get(field);
  if (field[1] < 8) return value >>> 0;
  return value < 0 ? Infinity : value;
}

/** Reads as much of the struct as the kernel has filled. */
export function decodeTcpInfo(bytes: Uint8Array, kernelMajor: number): TcpInfo {
  const struct = new Struct(bytes);
  const has = ([offset, width]: Field) => offset + width <= bytes.length;
  const bits = ([offset, shift, width]: BitField) => bytes[offset] >> shift & (1 << width) - 1;
  const options = struct.get(tcpInfoMembers.tcpi_options);
  const info = {
    state: STATES.split(" ")[struct.get(tcpInfoMembers.tcpi_state) - 1] ?? "UNKNOWN",
    congestionState: CONGESTION_STATES.split(" ")[struct.get(tcpInfoMembers.tcpi_ca_state)] ?? "UNKNOWN",
    options: OPTIONS.split(" ").filter((_, bit) => options & 1 << bit),
    sendWindowScale: bits(tcpInfoBits.tcpi_snd_wscale),
    receiveWindowScale: bits(tcpInfoBits.tcpi_rcv_wscale),
  } as TcpInfo;
  for (const key of Object.keys(MEMBERS) as (keyof typeof MEMBERS)[]) {
    const field = tcpInfoMembers[MEMBERS[key]];
    if (has(field)) info[key] = unsigned(struct, field);
  }
  if (info.minRtt === NOT_MEASURED) delete info.minRtt;
  // These two took the place of padding, so each goes by the member that is nearest to it in age.
  if (has(tcpInfoMembers.tcpi_delivery_rate)) {
    info.deliveryRateAppLimited = bits(tcpInfoBits.tcpi_delivery_rate_app_limited) === 1;
  }
  if (has(tcpInfoMembers.tcpi_snd_wnd)) info.fastOpenClientFail = bits(tcpInfoBits.tcpi_fastopen_client_fail);
  if (bytes.length < TCP_INFO_SIZE) return info;
  const last = kernelMajor >= 7 ? tcpInfoBits : tcpInfoBitsBefore7;
  if ("tcpi_ecn_mode" in last) info.ecnMode = bits(last.tcpi_ecn_mode);
  info.accurateEcnOptionSeen = bits(last.tcpi_accecn_opt_seen);
  info.accurateEcnFailMode = bits(last.tcpi_accecn_fail_mode);
  return info;
}

function tcpInfo(socket: OptionTarget): TcpInfo {
  const place = onLinux(C.IPPROTO_TCP, linux.constants.TCP_INFO);
  return decodeTcpInfo(readBytes(socket, "TCP_INFO", place, TCP_INFO_SIZE), kernelMajorVersion());
}

export const tcpInfoOption: SocketOption<TcpInfo> = readOnlyOption("TCP_INFO", tcpInfo);
