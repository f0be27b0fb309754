/**
 * Channels beside the runtime's own sockets, for `node:http`, `node:tls`, `node:http2` and whatever else takes a
 * `net.Socket`, and TLS as a channel.
 *
 * @example
 * ```ts
 * import { once } from "node:events";
 * import { createServer, get } from "node:http";
 * import { text } from "node:stream/consumers";
 * import { connect, listen } from "@nio/channels/node";
 *
 * const server = createServer((_, response) => response.end("hello"));
 * const { port } = listen(server, { hostname: "127.0.0.1", port: 0 }).getLocalAddress()!;
 * const [response] = await once(get({ host: "127.0.0.1", port, createConnection: connect }), "response");
 * console.log(await text(response)); // hello
 * server.close();
 * ```
 *
 * @module
 */
// Installs the default providers, for a program that imports nothing else.
import "../../mod.ts";

export { connect, connectTls, type NodeTlsSocket } from "./connect.ts";
export { listen, type ListenOptions } from "./listen.ts";
export { type NodeSocket, type SocketOptions, toNodeSocket } from "./node_socket.ts";
export { TlsChannel } from "./tls_channel.ts";
export type { WaitOptions } from "../../spi/asynchronous_channel.ts";
