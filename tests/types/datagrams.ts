// A datagram channel's addresses are typed by how it was opened.
import {
  DatagramChannel,
  DatagramChannels,
  ExtendedSocketOptions,
  type InetSocketAddress,
  type NetlinkSocketAddress,
  type PacketSocketAddress,
  type SocketAddress,
  StandardProtocolFamily,
  type UnixDomainSocketAddress,
} from "../../mod.ts";
import { typeOf } from "./expect.ts";

const buffer = new Uint8Array(1);

typeOf(DatagramChannel.open().bind(null).getLocalAddress()).is<InetSocketAddress | null>(true);
typeOf(DatagramChannel.open(StandardProtocolFamily.INET).receive(buffer)!).is<InetSocketAddress>(true);
typeOf(await DatagramChannels.openUnix().receiveAsync(buffer)).is<UnixDomainSocketAddress>(true);
typeOf(DatagramChannels.openPacket("lo").receiveMessage(buffer)!.sender).is<PacketSocketAddress>(true);
typeOf((await DatagramChannels.openNetlink(0).receiveMessageAsync(buffer)).sender).is<NetlinkSocketAddress>(true);
typeOf(DatagramChannel.adopt(3).receive(buffer)!).is<SocketAddress>(true);

const program: number[][] = [[6, 0, 0, 0]];
DatagramChannel.open().setOption(ExtendedSocketOptions.SO_ATTACH_FILTER, program);

// As before there were families, one variable holds any of them.
let channel = DatagramChannel.open();
channel = DatagramChannels.openUnix();
channel = DatagramChannel.adopt(channel.detach());
