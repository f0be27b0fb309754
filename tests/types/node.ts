// The node entry point fits where Node's own functions do.
import http2 from "node:http2";
import https from "node:https";
import type { TLSSocket } from "node:tls";
import { connect, connectTls, TlsChannel, toNodeSocket } from "../../channels/node/mod.ts";
import { type AsynchronousByteChannel, type AsynchronousSocketChannel, SocketChannel } from "../../mod.ts";
import { typeOf } from "./expect.ts";

typeOf(connect(1).channel).is<AsynchronousSocketChannel>(true);
typeOf(connectTls(1, "localhost", { servername: "localhost" }).channel).is<AsynchronousSocketChannel>(true);
const channel = SocketChannel.open();
typeOf(toNodeSocket(channel, { noDelay: true }).channel).is<typeof channel>(true);
new https.Agent().createConnection = connectTls;
https.get({ host: "localhost", createConnection: connectTls });
http2.connect("https://localhost", { createConnection: () => connectTls(443, { ALPNProtocols: ["h2"] }) });
const tls = await TlsChannel.connect({ hostname: "localhost", port: 1 }, { timeout: 1, ALPNProtocols: ["h2"] });
export const socket: TLSSocket = tls.setTimeout(1).socket;
export const bytes: AsynchronousByteChannel = await TlsChannel.accept(channel, { key: "", cert: "" });
