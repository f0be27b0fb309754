// Asks a DNS server one question over UDP, with retries, and again over TCP if the answer did not fit.
import process from "node:process";
import {
  ByteBuffer,
  ChannelReader,
  DatagramChannel,
  InetAddress,
  InetSocketAddress,
  ProtocolException,
  SocketChannel,
  SocketTimeoutException,
} from "../mod.ts";
import { parseInteger, parseSeconds, runTool, UsageError } from "./cli.ts";
import { answers, decodeReply, encodeQuery, isTruncated, TYPES } from "./dns_message.ts";

const USAGE = `Usage: dns.ts [-t TYPE] [-p PORT] [-W SECONDS] [-R COUNT] [-T] SERVER NAME [TYPE]

  -t, --type     ${Object.keys(TYPES).join(", ")} or a number (A)
  -p, --port     the server's port (53)
  -W, --timeout  time to wait for each reply (2)
  -R, --retries  times to ask again over UDP (2)
  -T, --tcp      ask over TCP from the start

Exits with 0 if there are records, 1 if the server has none or declines, and 2 for any other failure.`;

async function askByUdp(server: InetSocketAddress, query: Uint8Array, timeout: number, retries: number) {
  using channel = DatagramChannel.open().connect(server);
  const buffer = new Uint8Array(65535);
  for (let attempt = 0; attempt <= retries; attempt++) {
    const signal = AbortSignal.timeout(timeout);
    channel.write(query);
    try {
      for (;;) {
        const reply = buffer.subarray(0, (await channel.receiveMessageAsync(buffer, { signal })).length);
        if (answers(reply, query)) return reply;
      }
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  }
  throw new SocketTimeoutException(`no reply from ${server.hostname} to ${retries + 1} queries`);
}

async function askByTcp(server: InetSocketAddress, query: Uint8Array, timeout: number) {
  using channel = SocketChannel.open();
  channel.socket().connect(server, timeout);
  channel.write([ByteBuffer.allocate(2).putShort(0, query.length), query]);
  const signal = AbortSignal.timeout(timeout);
  const reader = ChannelReader.of(channel);
  try {
    const length = ByteBuffer.wrap(await reader.readExactlyAsync(2, { signal })).getUnsignedShort();
    const reply = await reader.readExactlyAsync(length, { signal });
    if (answers(reply, query)) return reply;
    throw new ProtocolException("the reply is to another question");
  } catch (error) {
    throw signal.aborted ? new SocketTimeoutException(`no reply from ${server.hostname} over TCP`) : error;
  }
}

const DEFAULTS = { type: "A", port: "53", timeout: "2", retries: "2", tcp: false };

await runTool(USAGE, DEFAULTS, 3, async (options, [host, name, type = options.type]) => {
  if (!name) throw new UsageError("give a server and a name");
  const query = encodeQuery(name, TYPES[type.toUpperCase()] ?? parseInteger(type, "an unnamed type", 1, 65535));
  const timeout = Math.ceil(parseSeconds(options.timeout, "--timeout"));
  const retries = parseInteger(options.retries, "--retries", 0, 100);
  const port = parseInteger(options.port, "--port", 1, 65535);
  const server = new InetSocketAddress(InetAddress.getByName(host.replace(/^@/, "")), port);
  let reply = options.tcp ? null : await askByUdp(server, query, timeout, retries);
  if (reply && isTruncated(reply)) console.error("truncated; asking again over TCP");
  if (!reply || isTruncated(reply)) reply = await askByTcp(server, query, timeout);
  const { status, records } = decodeReply(reply);
  if (records.length > 0) console.log(records.join("\n"));
  if (records.length > 0 && status === "NOERROR") return;
  console.error(`${name}: ${status === "NOERROR" ? "no such records" : status}`);
  process.exitCode = 1;
}, 2);
