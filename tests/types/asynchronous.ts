// Asynchronous channels are typed by their family too.
import {
  AsynchronousServerSocketChannel,
  AsynchronousSocketChannel,
  type InetSocketAddress,
  StandardProtocolFamily,
  type UnixDomainSocketAddress,
} from "../../mod.ts";
import { typeOf } from "./expect.ts";

const server = AsynchronousServerSocketChannel.open().bind(null);
typeOf(server.getLocalAddress()!).is<InetSocketAddress>(true);
for await (const socket of server) typeOf(socket.getRemoteAddress()!).is<InetSocketAddress>(true);
const unix = AsynchronousServerSocketChannel.open(StandardProtocolFamily.UNIX);
typeOf((await unix.accept()).getLocalAddress()!).is<UnixDomainSocketAddress>(true);
const client = await AsynchronousSocketChannel.connect({ hostname: "localhost", port: 1 });
typeOf(client.getRemoteAddress()!).is<InetSocketAddress>(true);
typeOf((await AsynchronousSocketChannel.connect({ path: "s" })).getRemoteAddress()!).is<UnixDomainSocketAddress>(true);
