export { DatagramChannel } from "./datagram_channel.ts";
export { DatagramPacket, type PacketDestination } from "./datagram_packet.ts";
export { DatagramSocket } from "./datagram_socket.ts";
export { MembershipKey, type MulticastChannel } from "./membership.ts";
