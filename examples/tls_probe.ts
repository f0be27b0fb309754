// Prints what a TLS server offers: the protocol, the cipher, ALPN and the certificate chain.
import { readFileSync } from "node:fs";
import process from "node:process";
import type { DetailedPeerCertificate } from "node:tls";
import { TlsChannel } from "../channels/node/mod.ts";
import {
  AsynchronousSocketChannel,
  ChannelReader,
  Channels,
  EOFException,
  ProtocolException,
  SocketTimeoutException,
} from "../mod.ts";
import { parseInteger, parseSeconds, runTool, UsageError } from "./cli.ts";

const USAGE = `Usage: tls_probe.ts [-s smtp] [-a LIST] [-n NAME] [-c FILE] [-k] [-W SECONDS] HOST [PORT]

  -s, --starttls    begin in the clear with this protocol, which must be smtp
  -a, --alpn        the protocols to offer, separated by commas (h2,http/1.1; none with --starttls)
  -n, --servername  the name to ask for and to verify (HOST)
  -c, --ca          a PEM file of the certificates to trust, in place of the runtime's
  -k, --insecure    exit with 0 although the certificate is not verified
  -W, --timeout     time for the whole probe (10)

PORT is 443, or 25 with --starttls. Exits with 0 if the certificate is verified, 1 if it is not or the probe fails,
and 2 for bad usage.`;

const MOST_REPLY_BYTES = 16 * 1024;

async function expectReply(reader: ChannelReader, code: string, signal: AbortSignal): Promise<string> {
  let reply = "";
  let line;
  // A hyphen after the code means that another line follows.
  do {
    line = await reader.readLineAsync({ signal });
    if (line === null) throw new EOFException("the server closed the connection");
    reply += `${line}\n`;
    if (reply.length > MOST_REPLY_BYTES) throw new ProtocolException("the server's reply is too long for SMTP");
  } while (line[3] === "-");
  if (!reply.startsWith(code)) {
    throw new ProtocolException(`expected ${code}, but the server said: ${printable(reply)}`);
  }
  return reply;
}

async function startSmtp(channel: AsynchronousSocketChannel, signal: AbortSignal): Promise<void> {
  const reader = ChannelReader.of(channel, { charset: "ISO-8859-1", maxLength: 2 * MOST_REPLY_BYTES });
  const send = (line: string) => Channels.writeFully(channel, new TextEncoder().encode(`${line}\r\n`), { signal });
  await expectReply(reader, "220", signal);
  await send("EHLO localhost");
  const extensions = await expectReply(reader, "250", signal);
  if (!/^250[- ]STARTTLS\b/im.test(extensions)) throw new ProtocolException("the server does not offer STARTTLS");
  await send("STARTTLS");
  await expectReply(reader, "220", signal);
  if (reader.buffered() > 0) throw new ProtocolException("the server sent more in the clear after its last reply");
}

/** Keeps a server's text from steering the terminal. */
function printable(text: string): string {
  return text.trim().replace(/\p{Cc}+/gu, " ");
}

function printChain(leaf: DetailedPeerCertificate): void {
  const nameOf = (fields: object = {}) => Object.entries(fields).map((field) => field.join("=")).join(", ");
  const printed = new Set<string>();
  // A root is its own issuer.
  for (let it = leaf; it?.fingerprint256 && !printed.has(it.fingerprint256); it = it.issuerCertificate) {
    console.log(`certificate ${printed.size}: ${printable(nameOf(it.subject))}`);
    console.log(`  issuer: ${printable(nameOf(it.issuer))}`);
    if (it.subjectaltname) console.log(`  names: ${printable(it.subjectaltname)}`);
    console.log(`  valid: ${it.valid_from} to ${it.valid_to}`);
    console.log(`  sha256: ${it.fingerprint256}`);
    printed.add(it.fingerprint256);
  }
}

function readTrusted(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch (error) {
    throw new UsageError(`cannot read --ca: ${(error as Error).message}`);
  }
}

const DEFAULTS = { starttls: "", alpn: "", servername: "", ca: "", insecure: false as boolean, timeout: "10" };

await runTool(USAGE, DEFAULTS, 2, async ({ starttls, alpn, servername, ca, insecure, timeout }, [host, portText]) => {
  if (!host) throw new UsageError("name a host");
  if (starttls && starttls !== "smtp") throw new UsageError(`--starttls knows only smtp, not ${starttls}`);
  const port = parseInteger(portText ?? (starttls ? "25" : "443"), "the port", 1, 65535);
  const signal = AbortSignal.timeout(Math.ceil(parseSeconds(timeout, "--timeout")));
  const options = {
    host,
    servername: servername || undefined,
    ALPNProtocols: alpn ? alpn.split(",") : starttls ? undefined : ["h2", "http/1.1"],
    ca: ca ? readTrusted(ca) : undefined,
    // The chain matters most when it is wrong, so the verdict is printed and does not end the handshake.
    rejectUnauthorized: false,
    signal,
  };
  try {
    using channel = await AsynchronousSocketChannel.connect({ hostname: host, port }, { signal });
    if (starttls) await startSmtp(channel, signal);
    using tls = await TlsChannel.connect(channel, options);
    const { socket } = tls;
    console.log(`protocol: ${socket.getProtocol()}`);
    console.log(`cipher: ${socket.getCipher().standardName}`);
    console.log(`alpn: ${printable(socket.alpnProtocol || "none")}`);
    console.log(`verified: ${socket.authorized ? "yes" : `no, ${socket.authorizationError}`}`);
    printChain(socket.getPeerCertificate(true));
    if (!socket.authorized && !insecure) process.exitCode = 1;
  } catch (error) {
    throw signal.aborted ? new SocketTimeoutException(`no handshake with ${host} within ${timeout} s`) : error;
  }
});
