// A SOCKS5 proxy (RFC 1928) for CONNECT without authentication, which drops connections that have gone idle.
import process from "node:process";
import {
  AsynchronousServerSocketChannel,
  AsynchronousSocketChannel,
  ByteBuffer,
  ChannelReader,
  Channels,
  InetAddress,
  IOException,
  ProtocolException,
  SocketTimeoutException,
} from "../mod.ts";
import { announce, parsePort, parseSeconds, runTool } from "./cli.ts";

const USAGE = `usage: socks_proxy.ts [-i SECONDS] [PORT]
Listens on 127.0.0.1, by default on port 1080, until SIGINT or SIGTERM. Try: curl --socks5-hostname 127.0.0.1:1080 URL

  -i, --idle  how long a connection may move nothing in either direction; it is dropped within twice that (300)`;

const [VERSION, NO_AUTHENTICATION, NO_METHOD, CONNECT] = [5, 0, 0xff, 1];
const [IPV4, NAME, IPV6] = [1, 3, 4];
const [SUCCEEDED, HOST_UNREACHABLE, REFUSED, UNKNOWN_COMMAND, UNKNOWN_ADDRESS_TYPE] = [0, 4, 5, 7, 8];

/** Reads the client's request, and connects to the server that it names. */
async function negotiate(client: AsynchronousSocketChannel, reader: ChannelReader): Promise<AsynchronousSocketChannel> {
  const read = (count: number) => reader.readExactlyAsync(count);
  const send = (...bytes: number[]) => Channels.writeFullyAsync(client, Uint8Array.from(bytes));
  const reply = (status: number) => send(VERSION, status, 0, IPV4, 0, 0, 0, 0, 0, 0);
  const refuse = (sending: Promise<void>, why: string) =>
    sending.then(() => Promise.reject(new ProtocolException(why)));

  const [version, methodCount] = await read(2);
  if (version !== VERSION) throw new ProtocolException("the client does not speak SOCKS5");
  const methods = await read(methodCount);
  if (!methods.includes(NO_AUTHENTICATION)) await refuse(send(VERSION, NO_METHOD), "the client wants to authenticate");
  await send(VERSION, NO_AUTHENTICATION);

  const [, command, , type] = await read(4);
  if (![IPV4, NAME, IPV6].includes(type)) await refuse(reply(UNKNOWN_ADDRESS_TYPE), `unknown address type ${type}`);
  const host = await read(type === NAME ? (await read(1))[0] : type === IPV4 ? 4 : 16);
  const port = ByteBuffer.wrap(await read(2)).getUnsignedShort();
  if (command !== CONNECT) await refuse(reply(UNKNOWN_COMMAND), `unknown command ${command}`);

  const hostname = type === NAME ? new TextDecoder().decode(host) : InetAddress.getByAddress(host).getHostAddress();
  let server;
  try {
    server = await AsynchronousSocketChannel.connect({ hostname, port }, { timeout: client.getTimeout() });
    await reply(SUCCEEDED);
    return server.setTimeout(client.getTimeout());
  } catch (error) {
    if (server) server.close();
    else await reply(error instanceof IOException && error.code === "ECONNREFUSED" ? REFUSED : HOST_UNREACHABLE);
    throw error;
  }
}

async function serve(client: AsynchronousSocketChannel): Promise<void> {
  const reader = ChannelReader.of(client);
  using server = await negotiate(client, reader);
  let transfers = 0;
  /** A call that has timed out has lost nothing, so it is repeated while the other direction is busy. */
  const unlessIdle = async (transfer: () => Promise<number>): Promise<number> => {
    for (let seen = transfers;; seen = transfers) {
      try {
        const count = await transfer();
        transfers++;
        return count;
      } catch (error) {
        if (!(error instanceof SocketTimeoutException) || transfers === seen) throw error;
      }
    }
  };
  const copy = async (read: (buffer: ByteBuffer) => Promise<number>, target: AsynchronousSocketChannel) => {
    const buffer = ByteBuffer.allocate(16384);
    while (await unlessIdle(() => read(buffer.clear())) >= 0) {
      for (buffer.flip(); buffer.hasRemaining();) await unlessIdle(() => target.write(buffer));
    }
    target.shutdownOutput();
  };
  await Promise.all([
    copy((buffer) => reader.readAsync(buffer), server),
    copy((buffer) => server.read(buffer), client),
  ]);
}

await runTool(USAGE, { idle: "300" }, 1, async ({ idle }, [port = "1080"]) => {
  const limit = parseSeconds(idle, "--idle");
  using listener = AsynchronousServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: parsePort(port) });
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(0));
  announce(listener);
  for await (const client of listener) {
    const peer = client.getRemoteAddress();
    serve(client.setTimeout(limit)).catch((error) => console.error(`${peer}: ${error.message}`))
      .finally(() => client.close());
  }
});
