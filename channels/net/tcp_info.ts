/** The kernel's view of a TCP connection. An optional field is absent where the kernel is too old to report it. */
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
  /** Segments sent but not acknowledged. On a server, the connections that wait to be accepted. */
  unacked: number;
  /** Segments taken for lost. */
  lost: number;
  /** Segments ever sent again. */
  totalRetransmits: number;
  /** "OPEN", "DISORDER", "CWR", "RECOVERY" or "LOSS". */
  congestionState?: string;
  /** Those in use of "TIMESTAMPS", "SACK", "WSCALE", "ECN", "ECN_SEEN", "SYN_DATA", "USEC_TS" and "TFO_CHILD". */
  options?: string[];
  /** The shift of the peer's window. */
  sendWindowScale?: number;
  /** The shift of the window announced to the peer. */
  receiveWindowScale?: number;
  /** Timeouts in a row for the oldest segment that is not acknowledged. */
  retransmits?: number;
  /** Keep-alive or zero-window probes that have had no answer. */
  probes?: number;
  /** How many times the retransmission timeout has been doubled. */
  backoff?: number;
  /** The delay before an acknowledgement, in microseconds. */
  ato?: number;
  /** The peer's segment size as estimated here, in bytes. */
  receiveMss?: number;
  /** Segments acknowledged selectively. On a server, the backlog. */
  sacked?: number;
  /** Segments sent again that are still in flight. */
  retransmitted?: number;
  /** Segments acknowledged forward. Always 0 from Linux 4.15 on. */
  fackets?: number;
  /** Milliseconds since data were sent. */
  lastDataSent?: number;
  /** Always 0, because Linux does not record it. */
  lastAckSent?: number;
  /** Milliseconds since data arrived. */
  lastDataReceived?: number;
  /** Milliseconds since an acknowledgement arrived. */
  lastAckReceived?: number;
  /** The present limit on the receive window, in bytes. */
  receiveSlowStartThreshold?: number;
  /** Where slow start ends, in segments; 2,147,483,647 until that is known. */
  slowStartThreshold?: number;
  /** The segment size announced to the peer, in bytes. */
  advertisedMss?: number;
  /** How many segments may overtake one before it is taken for lost. */
  reordering?: number;
  /** The round-trip time as the receiver estimates it, in microseconds. */
  receiveRtt?: number;
  /** Bytes read in one round trip, by which the receive buffer is tuned. */
  receiveSpace?: number;
  /** The pacing rate, in bytes a second; Infinity for none. */
  pacingRate?: number;
  /** The limit on the pacing rate, in bytes a second; Infinity for none. */
  maxPacingRate?: number;
  /** Bytes acknowledged by the peer; a SYN or FIN can count as one. */
  bytesAcked?: number;
  /** Bytes received in order. */
  bytesReceived?: number;
  /** Segments sent. */
  segmentsOut?: number;
  /** Segments received. */
  segmentsIn?: number;
  /** Bytes written but not yet sent. */
  notSentBytes?: number;
  /** The shortest recent round trip, in microseconds; absent until one is measured. */
  minRtt?: number;
  /** Segments received that held data. */
  dataSegmentsIn?: number;
  /** Segments sent that held data. */
  dataSegmentsOut?: number;
  /** The latest rate of delivery, in bytes a second. */
  deliveryRate?: number;
  /** Microseconds spent with data to send or in flight. */
  busyTime?: number;
  /** Microseconds held up by the peer's window. */
  receiveWindowLimited?: number;
  /** Microseconds held up by the send buffer. */
  sendBufferLimited?: number;
  /** Segments delivered. */
  delivered?: number;
  /** Segments delivered with a congestion mark. */
  deliveredCe?: number;
  /** Bytes sent, with those sent again. */
  bytesSent?: number;
  /** Bytes sent again. */
  bytesRetransmitted?: number;
  /** Segments that the peer reported as duplicates. */
  dsackDuplicates?: number;
  /** How many times reordering was seen. */
  reorderingsSeen?: number;
  /** Segments received out of order. */
  receivedOutOfOrder?: number;
  /** The peer's receive window, in bytes. */
  sendWindow?: number;
  /** The window announced to the peer, in bytes. */
  receiveWindow?: number;
  /** How many times another path was tried. */
  rehashes?: number;
  /** Retransmission timeouts. */
  totalRto?: number;
  /** Recoveries that a timeout began. */
  totalRtoRecoveries?: number;
  /** Milliseconds spent in those recoveries. */
  totalRtoTime?: number;
  /** Segments received with a congestion mark. */
  receivedCe?: number;
  /** Bytes delivered with the mark ECT(1). */
  deliveredEct1Bytes?: number;
  /** Bytes delivered with the mark ECT(0). */
  deliveredEct0Bytes?: number;
  /** Bytes delivered with a congestion mark. */
  deliveredCeBytes?: number;
  /** Bytes received with the mark ECT(1). */
  receivedEct1Bytes?: number;
  /** Bytes received with the mark ECT(0). */
  receivedEct0Bytes?: number;
  /** Bytes received with a congestion mark. */
  receivedCeBytes?: number;
  /** Whether the program, and not the network, limited `deliveryRate`. */
  deliveryRateAppLimited?: boolean;
  /** Why Fast Open failed: 1 no cookie, 2 data not acknowledged, 3 SYN sent again; else 0. */
  fastOpenClientFail?: number;
  /** The kind of ECN: 0 none, 1 classic, 2 accurate, 3 not yet settled. */
  ecnMode?: number;
  /** The Accurate ECN option seen: 0 none, 1 empty, 2 with counters, 3 faulty. */
  accurateEcnOptionSeen?: number;
  /** Bits for what failed in Accurate ECN: 1 and 2 its field, 4 and 8 its option. */
  accurateEcnFailMode?: number;
}
