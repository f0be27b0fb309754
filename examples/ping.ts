// Sends ICMP echo requests and times the replies.
import process from "node:process";
import {
  type DatagramChannel,
  DatagramChannels,
  ExtendedSocketOptions,
  Inet6Address,
  InetAddress,
  InetSocketAddress,
  IOException,
  SelectionKey,
  Selector,
  StandardProtocolFamily,
  Thread,
} from "../mod.ts";
import { parseInteger, parseSeconds, runTool, UsageError } from "./cli.ts";

const USAGE = `Usage: ping.ts [-c COUNT] [-i SECONDS] [-W SECONDS] HOST

  -c, --count     requests to send (4)
  -i, --interval  time between requests (1)
  -W, --timeout   time to wait for each reply (4)

Exits with 0 if any reply came, 1 if none did, and 2 for any other failure.`;

const ICMP = { family: StandardProtocolFamily.INET, protocol: 1, request: 8, reply: 0, expired: 11 };
const ICMPV6 = { family: StandardProtocolFamily.INET6, protocol: 58, request: 128, reply: 129, expired: 3 };
const HEADER = 8;
const HAS_ERROR_QUEUE = process.platform === "linux";
const REASONS: Record<string, string> = { EHOSTUNREACH: "host unreachable", ENETUNREACH: "network unreachable" };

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

function ping(address: InetAddress, count: number, interval: number, timeout: number): number {
  const icmp = address instanceof Inet6Address ? ICMPV6 : ICMP;
  const target = new InetSocketAddress(address, 0);
  using channel = open(icmp).configureBlocking(false);
  using selector = Selector.open();
  using _ = Thread.currentThread().interruptOn("SIGINT", "SIGTERM");
  if (HAS_ERROR_QUEUE) channel.setOption(ExtendedSocketOptions.IP_RECVERR, true);
  channel.register(selector, SelectionKey.OP_READ);
  const buffer = new Uint8Array(1500);
  let waiting: { sequence: number; request: Uint8Array; start: number }[] = [];
  let sent = 0;
  let received = 0;
  let due = performance.now();
  while ((sent < count || waiting.length > 0) && !Thread.interrupted()) {
    if (sent < count && performance.now() >= due) {
      const request = echoRequest(icmp.request, ++sent);
      waiting.push({ sequence: sent, request, start: performance.now() });
      channel.send(request, target);
      due = performance.now() + interval;
    }
    const wake = Math.min(sent < count ? due : Infinity, (waiting[0]?.start ?? Infinity) + timeout);
    selector.select(() => {}, Math.max(1, wake - performance.now()));
    const message = HAS_ERROR_QUEUE && channel.receiveMessage(buffer, { errors: true }) ||
      channel.receiveMessage(buffer);
    const packet = buffer.subarray(0, message?.length ?? 0);
    const error = message?.sender.equals(target) ? message.error : undefined;
    waiting = waiting.filter(({ sequence, request, start }) => {
      const time = performance.now() - start;
      // An error quotes the request, though perhaps only its header.
      if (error && packet[6] === request[6] && packet[7] === request[7]) {
        const reason = error.icmpType === icmp.expired ? "time to live exceeded" : REASONS[error.code] ?? error.code;
        console.log(`from ${error.offender?.getHostAddress() ?? "this host"}: icmp_seq=${sequence} ${reason}`);
      } else if (answers(packet, request, icmp.reply)) {
        console.log(
          `${request.length} bytes from ${address.getHostAddress()}: icmp_seq=${sequence} time=${time.toFixed(3)} ms`,
        );
        received++;
      } else if (time >= timeout) {
        console.log(`no reply for icmp_seq=${sequence}`);
      } else {
        return true;
      }
      return false;
    });
  }
  console.log(`${sent} sent, ${received} received`);
  return received > 0 ? 0 : 1;
}

await runTool(USAGE, { count: "4", interval: "1", timeout: "4" }, 1, (options, [host]) => {
  if (host === undefined) throw new UsageError("give one host");
  const count = parseInteger(options.count, "--count", 1, Number.MAX_SAFE_INTEGER);
  const interval = parseSeconds(options.interval, "--interval");
  const timeout = parseSeconds(options.timeout, "--timeout");
  process.exitCode = ping(InetAddress.getByName(host), count, interval, timeout);
}, 2);
