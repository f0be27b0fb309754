// Writes the frames of one interface to a pcap file, for tcpdump or Wireshark to read.
import { readFileSync } from "node:fs";
import {
  ByteBuffer,
  ByteOrder,
  ClosedByInterruptException,
  DatagramChannels,
  ExtendedSocketOptions as X,
  FileChannel,
  IllegalArgumentException,
  PollableChannel,
  StandardOpenOption,
  StandardSocketOptions,
  Thread,
  UnsupportedOperationException,
} from "../mod.ts";
import { parseInteger, runTool, UsageError } from "./cli.ts";

const USAGE = `Usage: capture.ts -i INTERFACE -w FILE [-c COUNT] [-s BYTES] [-F FILE]

  -i, --interface  where to listen
  -w, --write      the pcap file, or - for standard output
  -c, --count      frames to capture (0: until Ctrl-C)
  -s, --snaplen    bytes to keep of each (262144)
  -F, --filter     a file with the output of "tcpdump -ddd -i INTERFACE EXPRESSION"

Exits with 1 if the capture fails, and 2 for bad usage. Needs Linux, and root or CAP_NET_RAW.`;

const LOOPBACK = 772;
/** pcap's link type for each ARPHRD_* kind of interface: Ethernet, or bare IP for a tunnel. */
const LINK_TYPES: Record<number, number> = { 1: 1, [LOOPBACK]: 1, 65534: 101 };
const NANOSECOND_MAGIC = 0xa1b23c4d | 0;
const TAG_OFFSET = 12;
const BILLION = 1_000_000_000n;
const frame = new Uint8Array(262144);

function open(name: string, filterFile: string) {
  try {
    const channel = DatagramChannels.openPacket(name);
    channel.setOption(X.SO_TIMESTAMP, true).setOption(StandardSocketOptions.SO_RCVBUF, 1 << 22);
    // Frames that came before the filter have not been through it: shut them all out, and empty the queue.
    channel.setOption(X.SO_ATTACH_FILTER, "1, 6 0 0 0").configureBlocking(false);
    while (channel.receive(frame));
    return channel.setOption(X.SO_ATTACH_FILTER, filterFile ? readFileSync(filterFile, "utf8") : []).configureBlocking(
      true,
    );
  } catch (error) {
    const mistaken = error instanceof IllegalArgumentException || (error as { path?: string }).path === filterFile;
    throw mistaken ? new UsageError((error as Error).message) : error;
  }
}

await runTool(USAGE, { interface: "", write: "", count: "0", snaplen: "262144", filter: "" }, 0, (options) => {
  if (!options.interface || !options.write) throw new UsageError("give an interface and a file");
  const count = parseInteger(options.count, "--count", 0, Number.MAX_SAFE_INTEGER) || Infinity;
  const snaplen = parseInteger(options.snaplen, "--snaplen", 0, frame.length) || frame.length;
  using channel = open(options.interface, options.filter);
  const { hardwareType } = channel.getLocalAddress()!;
  if (!LINK_TYPES[hardwareType]) throw new UnsupportedOperationException(`links of type ${hardwareType} are unknown`);
  const { CREATE, TRUNCATE_EXISTING, WRITE } = StandardOpenOption;
  using output = options.write === "-"
    ? PollableChannel.stdout().configureBlocking(true)
    : FileChannel.open(options.write, CREATE, TRUNCATE_EXISTING, WRITE);
  const header = ByteBuffer.allocate(24).order(ByteOrder.LITTLE_ENDIAN);
  header.putInt(NANOSECOND_MAGIC).putShort(2).putShort(4).putLong(0n).putInt(snaplen).putInt(LINK_TYPES[hardwareType]);
  output.write(header.flip());
  using _ = Thread.currentThread().interruptOn("SIGINT", "SIGTERM");
  console.error(`listening on ${options.interface}`);
  let captured = 0;
  try {
    while (captured < count) {
      const { length, originalLength = length, sender, timestamp, vlan, vlanProtocol } = channel.receiveMessage(frame)!;
      // Loopback shows each frame twice, going and coming.
      if (hardwareType === LOOPBACK && sender.packetType === "outgoing") continue;
      // Linux takes a VLAN tag out of the frame. It belongs after the two addresses.
      const tag = vlan === undefined ? [] : [vlanProtocol! >> 8, vlanProtocol!, vlan >> 8, vlan];
      if (tag.length > 0) frame.copyWithin(TAG_OFFSET + tag.length, TAG_OFFSET, length).set(tag, TAG_OFFSET);
      const kept = frame.subarray(0, Math.min(length + tag.length, snaplen));
      header.clear().putInt(Number(timestamp! / BILLION) | 0).putInt(Number(timestamp! % BILLION));
      output.write([header.putInt(kept.length).putInt(originalLength + tag.length).flip(), kept]);
      captured++;
    }
  } catch (error) {
    if (!(error instanceof ClosedByInterruptException)) throw error;
  }
  console.error(`${captured} frames captured`);
});
