import { C, linux } from "../../ffi/abi/mod.ts";
import { Struct } from "../../ffi/memory.ts";
import { onLinux, type OptionTarget, readBytes, readOnlyOption, type SocketOption } from "./socket_option.ts";

/** The kernel's view of a TCP connection. */
export interface TcpInfo {
  /** Such as "ESTABLISHED" or "CLOSE_WAIT". */
  state: string;
  /** The smoothed round-trip time, in microseconds. */
  rtt: number;
  /** Its variation, in microseconds. */
  rttVariance: number;
  /** The retransmission timeout, in microseconds. */
  rto: number;
  /** The largest segment sent, in bytes. */
  sendMss: number;
  /** The path's MTU, in bytes. */
  pathMtu: number;
  /** The congestion window, in segments. */
  congestionWindow: number;
  /** Segments sent but not acknowledged. */
  unacked: number;
  /** Segments taken for lost. */
  lost: number;
  /** Segments ever sent again. */
  totalRetransmits: number;
}

const TCP_STATES =
  "ESTABLISHED SYN_SENT SYN_RECV FIN_WAIT1 FIN_WAIT2 TIME_WAIT CLOSE CLOSE_WAIT LAST_ACK LISTEN CLOSING";

function tcpInfo(socket: OptionTarget): TcpInfo {
  const layout = linux.structs.tcp_info;
  const place = onLinux(C.IPPROTO_TCP, linux.constants.TCP_INFO);
  const info = new Struct(readBytes(socket, "TCP_INFO", place, layout.size));
  return {
    state: TCP_STATES.split(" ")[info.get(layout.tcpi_state) - 1] ?? "UNKNOWN",
    rtt: info.get(layout.tcpi_rtt),
    rttVariance: info.get(layout.tcpi_rttvar),
    rto: info.get(layout.tcpi_rto),
    sendMss: info.get(layout.tcpi_snd_mss),
    pathMtu: info.get(layout.tcpi_pmtu),
    congestionWindow: info.get(layout.tcpi_snd_cwnd),
    unacked: info.get(layout.tcpi_unacked),
    lost: info.get(layout.tcpi_lost),
    totalRetransmits: info.get(layout.tcpi_total_retrans),
  };
}

export const tcpInfoOption: SocketOption<TcpInfo> = readOnlyOption("TCP_INFO", tcpInfo);
