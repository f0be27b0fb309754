export { NetworkInterface } from "../net/network_interface.ts";
export { DatagramBatch, type DatagramBatchOptions } from "./datagram_batch.ts";
export { DatagramChannel } from "./datagram_channel.ts";
export { DatagramChannels } from "./datagram_channels.ts";
export { DatagramPacket, type PacketTarget } from "./datagram_packet.ts";
export { DatagramSocket } from "./datagram_socket.ts";
export type {
  ControlMessage,
  DatagramError,
  ReceivedMessage,
  ReceiveMessageOptions,
  SendMessageOptions,
} from "./message.ts";
export { MembershipKey, type MulticastChannel } from "./membership_key.ts";
