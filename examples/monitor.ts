// Reports changes to links and addresses as the kernel announces them over netlink (see rtnetlink(7)).
import {
  ByteBuffer,
  ByteOrder,
  ClosedByInterruptException,
  DatagramChannels,
  InetAddress,
  InetSocketAddress,
  PacketSocketAddress,
  type SocketException,
  Thread,
} from "../mod.ts";
import { parseInteger, runTool } from "./cli.ts";

const USAGE = `Usage: monitor.ts [-l] [-a] [-c COUNT]

  -l, --link     only links
  -a, --address  only addresses
  -c, --count    changes to report (0: until Ctrl-C)

Exits with 1 if listening fails, and 2 for bad usage. Linux only.`;

const NETLINK_ROUTE = 0;
const GROUPS = { link: 0x1, address: 0x10 | 0x100 };
const RTM = { NEWLINK: 16, DELLINK: 17, NEWADDR: 20, DELADDR: 21 };
const IFLA = { IFNAME: 3, MTU: 4 };
const IFA = { ADDRESS: 1, LOCAL: 2 };
const IFF = { UP: 0x1, LOWER_UP: 0x10000 };

const buffer = ByteBuffer.allocate(65536).order(ByteOrder.nativeOrder());
const align = (length: number) => length + 3 & ~3;
const names = new Map<number, string>();

/** The `struct rtattr`s from `at` to `end`, by type. */
function attributes(at: number, end: number): Map<number, ByteBuffer> {
  const found = new Map<number, ByteBuffer>();
  for (; at + 4 <= end; at += align(buffer.getUnsignedShort(at))) {
    const value = buffer.slice(at + 4, buffer.getUnsignedShort(at) - 4);
    found.set(buffer.getUnsignedShort(at + 2), value.order(buffer.order()));
  }
  return found;
}

/** A line for a `struct ifinfomsg` or `struct ifaddrmsg`. */
function describe(type: number, at: number, end: number): string | null {
  const index = buffer.getInt(at + 4);
  // With a family, it is a bridge's news of one of its ports.
  if ((type === RTM.NEWLINK || type === RTM.DELLINK) && buffer.get(at) === 0) {
    const link = attributes(at + 16, end);
    const name = link.get(IFLA.IFNAME)!;
    names.set(index, name.getString(name.limit() - 1));
    if (type === RTM.DELLINK) return `link ${names.get(index)} deleted`;
    const flags = buffer.getInt(at + 8);
    const carrier = flags & IFF.LOWER_UP ? "up" : "up no-carrier";
    return `link ${names.get(index)} ${flags & IFF.UP ? carrier : "down"} mtu ${link.get(IFLA.MTU)!.getInt()}`;
  }
  if (type !== RTM.NEWADDR && type !== RTM.DELADDR) return null;
  const found = attributes(at + 8, end);
  // On a point-to-point link, ADDRESS is the peer's.
  const value = found.get(IFA.LOCAL) ?? found.get(IFA.ADDRESS)!;
  const bytes = new Uint8Array(value.limit());
  value.get(bytes);
  const { hostname } = new InetSocketAddress(InetAddress.getByAddress(bytes), 0);
  const name = PacketSocketAddress.from({ interface: index }).interfaceName ?? names.get(index) ?? `#${index}`;
  return `address ${hostname}/${buffer.getUnsignedByte(at + 1)} ${
    type === RTM.NEWADDR ? "added to" : "deleted from"
  } ${name}`;
}

await runTool(USAGE, { link: false, address: false, count: "0" }, 0, ({ link, address, count }) => {
  let left = parseInteger(count, "--count", 0, Number.MAX_SAFE_INTEGER) || Infinity;
  const groups = (link || !address ? GROUPS.link : 0) | (address || !link ? GROUPS.address : 0);
  using channel = DatagramChannels.openNetlink(NETLINK_ROUTE, groups);
  using _ = Thread.currentThread().interruptOn("SIGINT", "SIGTERM");
  console.error("listening");
  while (left > 0) {
    try {
      // Only the kernel's word counts, and it has port id 0.
      if (channel.receive(buffer.clear())!.portId !== 0) continue;
    } catch (error) {
      if (error instanceof ClosedByInterruptException) return;
      if ((error as SocketException).code !== "ENOBUFS") throw error;
      console.error("some changes came too fast, and were missed");
    }
    for (let at = 0; left > 0 && at < buffer.position(); at += align(buffer.getInt(at))) {
      const line = describe(buffer.getUnsignedShort(at + 4), at + 16, at + buffer.getInt(at));
      if (line === null) continue;
      console.log(line);
      left--;
    }
  }
});
