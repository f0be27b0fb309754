// Addresses are typed by the channel's family, and a key's channel by what was registered.
import {
  type InetFamily,
  InetSocketAddress,
  type ProtocolFamily,
  type SelectableChannel,
  SelectionKey,
  Selector,
  ServerSocketChannel,
  type SocketAddress,
  type SocketAddressLike,
  SocketChannel,
  StandardProtocolFamily,
  UnixDomainSocketAddress,
} from "../../mod.ts";
import { typeOf } from "./expect.ts";

const { INET, INET6, UNIX } = StandardProtocolFamily;
declare const either: boolean, family: ProtocolFamily, like: SocketAddressLike;

const server = ServerSocketChannel.open().bind({ host: "127.0.0.1", port: 0 }).configureBlocking(false);
const client = SocketChannel.open(server.getLocalAddress()!);

typeOf(server.getLocalAddress()).is<InetSocketAddress | null>(true);
typeOf(server.accept()!.getRemoteAddress()!).is<InetSocketAddress>(true);
typeOf(client.getLocalAddress()!).is<InetSocketAddress>(true);
typeOf(SocketChannel.open().getLocalAddress()!).is<InetSocketAddress>(true);
typeOf(SocketChannel.open(either ? INET : INET6).getLocalAddress()!).is<InetSocketAddress>(true);
typeOf(SocketChannel.open({ hostname: "::1", port: 1 }).getRemoteAddress()!.port).is<number>(true);
typeOf(SocketChannel.open(new InetSocketAddress(1)).getRemoteAddress()!.hostname).is<string>(true);
const adopted: SocketChannel<InetFamily> = SocketChannel.adopt(3);
typeOf(adopted.getLocalAddress()!).is<InetSocketAddress>(true);

typeOf(ServerSocketChannel.open(UNIX).accept()!.getLocalAddress()!).is<UnixDomainSocketAddress>(true);
typeOf(SocketChannel.open(UNIX).getLocalAddress()!).is<UnixDomainSocketAddress>(true);
typeOf(SocketChannel.open({ path: "s" }).getRemoteAddress()!.path).is<string>(true);
typeOf(SocketChannel.open(UnixDomainSocketAddress.of("s")).getRemoteAddress()!.path).is<string>(true);

// Where the family is not known, nothing is promised.
typeOf(ServerSocketChannel.open(family).getLocalAddress()!).is<SocketAddress>(true);
typeOf(ServerSocketChannel.open(either ? UNIX : undefined).getLocalAddress()!).is<SocketAddress>(true);
typeOf(ServerSocketChannel.open(either ? UNIX : INET).getLocalAddress()!).is<
  InetSocketAddress | UnixDomainSocketAddress
>(true);
typeOf(SocketChannel.open(like).getLocalAddress()!).is<SocketAddress>(true);
typeOf(SocketChannel.adopt(3).getLocalAddress()!).is<SocketAddress>(true);

SocketChannel.open(client.getRemoteAddress()!.toJSON());
// @ts-expect-error: the key is misspelt.
SocketChannel.open({ hostName: "::1", port: 1 });

const plain = Selector.open();
typeOf(server.register(plain, SelectionKey.OP_ACCEPT).channel()).is<typeof server>(true);
typeOf(client.register(plain, SelectionKey.OP_READ, "state").attachment()).is<string>(true);
typeOf(client.keyFor(plain)!.channel()).is<typeof client>(true);
plain.select((key) => typeOf(key.channel()).is<SelectableChannel>(true));

const typed = Selector.open<string, SocketChannel<InetFamily>>();
client.register(typed, SelectionKey.OP_READ, "state");
typed.select((key) => typeOf(key.channel().getRemoteAddress()!.port).is<number>(true));
typed.selectAsync((key) => typeOf(key.channel()).is<SocketChannel<InetFamily>>(true));
for (const key of typed.selectedKeys()) typeOf(key.channel()).is<SocketChannel<InetFamily>>(true);

typeOf(typed.selectedKeys().iterator().next().attachment()).is<string>(true);
typeOf(typed.keys().iterator().next().channel()).is<SocketChannel<InetFamily>>(true);
// @ts-expect-error: the key set cannot be changed.
typed.keys().clear();
