/** Sends ICMP echo requests and times the replies. */
import process from "node:process";
import { parseArgs } from "node:util";
import {
  ByteBuffer,
  type DatagramChannel,
  DatagramChannels,
  Inet6Address,
  InetAddress,
  InetSocketAddress,
  IOException,
  SelectionKey,
  Selector,
  StandardProtocolFamily,
} from "../mod.ts";

const USAGE = `Usage: ping.ts [-c COUNT] [-i SECONDS] [-W SECONDS] HOST

  -c, --count     requests to send (4)
  -i, --interval  time between requests (1)
  -W, --timeout   time to wait for each reply (1)
  -h, --help      show this text

Exits with 0 if any reply came, 1 if none did, and 2 for any other failure.`;

const ICMP = { family: StandardProtocolFamily.INET, protocol: 1, request: 8, reply: 0 };
const ICMPV6 = { family: StandardProtocolFamily.INET6, protocol: 58, request: 128, reply: 129 };
const HEADER = 8;

/** Takes whichever kind of socket this process may open. */
function open({ family, protocol }: typeof ICMP): DatagramChannel {
  try {
    return DatagramChannels.openIcmp(family);
  } catch (first) {
    try {
      return DatagramChannels.openRaw(family, protocol);
    } catch (second) {
      throw new IOException(`${(first as Error).message}; ${(second as Error).message}`);
    }
  }
}

function echoRequest(type: number, sequence: number): Uint8Array {
  // Random bytes tell our replies from those of other programs, which a raw socket also sees.
  const packet = crypto.getRandomValues(new Uint8Array(64));
  const view = new DataView(packet.buffer);
  view.setUint32(0, type << 24);
  view.setUint16(6, sequence);
  let sum = 0;
  for (let at = 0; at < packet.length; at += 2) sum += view.getUint16(at);
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  view.setUint16(2, ~sum);
  return packet;
}

function answers(packet: Uint8Array, request: Uint8Array, type: number): boolean {
  // Some sockets put the IPv4 header in front.
  const reply = packet[0] >> 4 === 4 ? packet.subarray((packet[0] & 15) * 4) : packet;
  return reply[0] === type && request.every((byte, at) => at < HEADER || byte === reply[at]);
}

async function ping(host: string, count: number, interval: number, timeout: number): Promise<number> {
  const address = InetAddress.getByName(host);
  const icmp = address instanceof Inet6Address ? ICMPV6 : ICMP;
  using channel = open(icmp).configureBlocking(false);
  using selector = Selector.open();
  channel.register(selector, SelectionKey.OP_READ);
  const buffer = ByteBuffer.allocate(1500);
  let received = 0;
  for (let sequence = 1; sequence <= count; sequence++) {
    if (sequence > 1) await new Promise((resolve) => setTimeout(resolve, interval));
    const request = echoRequest(icmp.request, sequence);
    const start = performance.now();
    channel.send(request, new InetSocketAddress(address, 0));
    let answered = false;
    for (let left = timeout; !answered && left > 0; left = start + timeout - performance.now()) {
      if (!channel.receive(buffer.clear())) selector.select(() => {}, left);
      else answered = answers(buffer.array().subarray(0, buffer.position()), request, icmp.reply);
    }
    const time = (performance.now() - start).toFixed(3);
    if (answered) received++;
    console.log(
      answered
        ? `${request.length} bytes from ${address.getHostAddress()}: icmp_seq=${sequence} time=${time} ms`
        : `no reply for icmp_seq=${sequence}`,
    );
  }
  console.log(`${count} sent, ${received} received`);
  return received > 0 ? 0 : 1;
}

function milliseconds(seconds: string, name: string): number {
  if (!(Number(seconds) > 0 && Number(seconds) <= 86400)) throw new Error(`${name} must be above 0 and at most 86400`);
  return Number(seconds) * 1000;
}

try {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      count: { type: "string", short: "c", default: "4" },
      interval: { type: "string", short: "i", default: "1" },
      timeout: { type: "string", short: "W", default: "1" },
      help: { type: "boolean", short: "h" },
    },
  });
  if (values.help) console.log(USAGE);
  else if (positionals.length !== 1) throw new Error("give one host; see --help");
  else if (!/^[1-9]\d*$/.test(values.count)) throw new Error("--count must be a whole number above 0");
  else {
    const interval = milliseconds(values.interval, "--interval");
    process.exitCode = await ping(
      positionals[0],
      Number(values.count),
      interval,
      milliseconds(values.timeout, "--timeout"),
    );
  }
} catch (error) {
  console.error(`ping: ${(error as Error).message}`);
  process.exitCode = 2;
}
