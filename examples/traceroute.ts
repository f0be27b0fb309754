// Finds the routers on the way to a host, and the path's MTU, from the errors that UDP probes cause. Needs no root.
import process from "node:process";
import {
  DatagramChannel,
  type DatagramError,
  ExtendedSocketOptions as X,
  Inet6Address,
  InetAddress,
  InetSocketAddress,
  SelectionKey,
  Selector,
  UnknownHostException,
} from "../mod.ts";
import { parseInteger, parseSeconds, runTool, UsageError } from "./cli.ts";

const USAGE = `Usage: traceroute.ts [-4 | -6] [-m HOPS] [-q COUNT] [-w SECONDS] [-p PORT] HOST

  -4, --ipv4      use the host's IPv4 address
  -6, --ipv6      use its IPv6 address
  -m, --max-hops  hops to try (30)
  -q, --queries   probes for each hop (3)
  -w, --wait      time to wait for each answer (3)
  -p, --port      UDP port to probe (33434)
  -n, --numeric   accepted; no address is ever looked up

Exits with 0 if the host was reached, 1 if it was not, and 2 for any other failure. Linux only.`;

const buffer = new Uint8Array(65535);
const show = (address: InetAddress | null) => new InetSocketAddress(address, 0).hostname;
let mtu = buffer.length;

/** Sends a probe as long as the path allows. Gives null for silence, and no `error` if the host itself answered. */
function probe(target: InetSocketAddress, ttl: number, wait: number): { time: number; error?: DatagramError } | null {
  // With a channel of its own, a probe cannot be given the late answer to another.
  using channel = DatagramChannel.open().setOption(X.IP_RECVERR, true).setOption(X.IP_DONTFRAGMENT, true);
  using selector = Selector.open();
  channel.connect(target).configureBlocking(false).register(selector, SelectionKey.OP_READ);
  mtu = Math.min(mtu, channel.getOption(X.IP_MTU));
  const headers = target.getAddress() instanceof Inet6Address ? 48 : 28;
  const payload = new Uint8Array(mtu - headers);
  const start = performance.now();
  channel.sendMessage(payload, { ttl });
  if (selector.select(wait) === 0) return null;
  const time = performance.now() - start;
  const error = channel.receiveMessage(buffer, { errors: true })?.error;
  if (!error?.mtu || error.mtu >= mtu || error.mtu <= headers) return { time, error };
  mtu = error.mtu;
  return probe(target, ttl, wait);
}

function trace(target: InetSocketAddress, maxHops: number, queries: number, wait: number): boolean {
  const timeExceeded = target.getAddress() instanceof Inet6Address ? 3 : 11;
  for (let ttl = 1; ttl <= maxHops; ttl++) {
    const line = [String(ttl).padStart(2)];
    let end: string | undefined;
    for (let query = 0; query < queries && !end; query++) {
      const answer = probe(target, ttl, wait);
      if (!answer) {
        line.push("*");
        continue;
      }
      const { time, error } = answer;
      const hop = error ? show(error.offender) : target.hostname;
      if (!line.includes(hop)) line.push(hop);
      line.push(`${time.toFixed(3)} ms`);
      if (!error || error.code === "ECONNREFUSED") end = "reached";
      else if (error.icmpType !== timeExceeded) end = error.code;
    }
    console.log([...line, `mtu ${mtu}`, end ?? ""].join("  ").trimEnd());
    if (end) return end === "reached";
  }
  return false;
}

const DEFAULTS = { ipv4: false, ipv6: false, numeric: false, "max-hops": "30", queries: "3", wait: "3", port: "33434" };

await runTool(USAGE, DEFAULTS, 1, (options, [host]) => {
  if (!host || options.ipv4 && options.ipv6) throw new UsageError("give one host, and at most one of -4 and -6");
  const maxHops = parseInteger(options["max-hops"], "--max-hops", 1, 255);
  const queries = parseInteger(options.queries, "--queries", 1, 10);
  const wait = parseSeconds(options.wait, "--wait");
  const port = parseInteger(options.port, "--port", 1, 65535);
  const address = InetAddress.getAllByName(host).find((each) =>
    each instanceof Inet6Address ? !options.ipv4 : !options.ipv6
  );
  if (!address) throw new UnknownHostException(`${host} has no address of that family`);
  console.log(`traceroute to ${host} (${show(address)}), ${maxHops} hops max`);
  process.exitCode = trace(new InetSocketAddress(address, port), maxHops, queries, wait) ? 0 : 1;
  console.log(`path mtu ${mtu}`);
}, 2);
