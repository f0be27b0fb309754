export {
  ExtendedSocketOptions,
  type FilterInstruction,
  type PeerCredentials,
  type TcpInfo,
} from "./extended_socket_options.ts";
export { Inet4Address, Inet6Address, InetAddress } from "./inet_address.ts";
export { InterfaceAddress } from "./interface_address.ts";
export type { NetworkChannel } from "./network_channel.ts";
export { NetworkInterface } from "./network_interface.ts";
export {
  type AddressOf,
  type InetFamily,
  type NetlinkFamily,
  type PacketFamily,
  type ProtocolFamily,
  StandardProtocolFamily,
  type UnixFamily,
} from "./protocol_family.ts";
export { SendingAdaptor, SocketAdaptor } from "./socket_adaptor.ts";
export {
  NetlinkSocketAddress,
  type PacketAddressFields,
  PacketSocketAddress,
  type PacketType,
  RawSocketAddress,
} from "./raw_socket_address.ts";
export {
  type HostAndPort,
  InetSocketAddress,
  SocketAddress,
  type SocketAddressLike,
  UnixDomainSocketAddress,
} from "./socket_address.ts";
export type { OptionTarget, SocketOption } from "./socket_option.ts";
export { StandardSocketOptions } from "./standard_socket_options.ts";
