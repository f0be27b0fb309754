// The DNS wire format (RFC 1035), as far as dns.ts needs it.
import { ByteBuffer, InetAddress, InetSocketAddress, ProtocolException } from "../mod.ts";
import { UsageError } from "./cli.ts";

export const TYPES: Record<string, number> = { A: 1, NS: 2, CNAME: 5, PTR: 12, MX: 15, TXT: 16, AAAA: 28, SRV: 33 };
const STATUSES = ["NOERROR", "FORMERR", "SERVFAIL", "NXDOMAIN", "NOTIMP", "REFUSED"];
const HEADER = 12;

export function encodeQuery(name: string, type: number): Uint8Array {
  const labels = name === "." ? [] : name.replace(/\.$/, "").split(".");
  if (name.length > 253 || !labels.every((label) => /^[!-~]{1,63}$/.test(label))) {
    throw new UsageError(`"${name}" is no domain name`);
  }
  const id = crypto.getRandomValues(new Uint8Array(2));
  const query = ByteBuffer.allocate(512).put(id).putShort(0x0100).putShort(1).position(HEADER);
  for (const label of labels) query.put(label.length).putString(label);
  return query.array().slice(0, query.put(0).putShort(type).putShort(1).position());
}

/** Whether a message is a response with the query's id and, if it repeats a question, with the query's. */
export function answers(reply: Uint8Array, query: Uint8Array): boolean {
  if (reply.length < HEADER || reply[0] !== query[0] || reply[1] !== query[1] || reply[2] < 0x80) return false;
  return reply[5] === 0 || query.every((byte, at) => at < HEADER || (byte | 0x20) === (reply[at] | 0x20));
}

export const isTruncated = (reply: Uint8Array) => (reply[2] & 2) !== 0;

/** A counted string, with what a terminal could act on escaped. */
function readText(message: ByteBuffer): string {
  const text = message.getString(message.getUnsignedByte());
  return text.replace(/[\p{Cc}"\\]/gu, (unit) => "\\" + String(unit.charCodeAt(0)).padStart(3, "0"));
}

/** The depth is bounded because pointers may form a loop. */
function readName(message: ByteBuffer, depth = 0): string {
  if (depth > 255) throw new RangeError("a name has no end");
  const first = message.getUnsignedByte(message.position());
  if (first >= 0xc0) return readName(message.duplicate().position(message.getUnsignedShort() & 0x3fff), depth + 1);
  const label = readText(message);
  return label && `${label}.${readName(message, depth + 1)}`;
}

function readData(data: ByteBuffer, type: string): string {
  const parts: (string | number)[] = [];
  if (type === "TXT") { while (data.hasRemaining()) parts.push(`"${readText(data)}"`); }
  if (type === "MX" || type === "SRV") parts.push(data.getUnsignedShort());
  if (type === "SRV") parts.push(data.getUnsignedShort(), data.getUnsignedShort());
  if (["NS", "CNAME", "PTR", "MX", "SRV"].includes(type)) parts.push(readName(data) || ".");
  if (parts.length > 0) return parts.join(" ");
  const bytes = data.array().slice(data.position(), data.limit());
  if (type === "A" || type === "AAAA") return new InetSocketAddress(InetAddress.getByAddress(bytes), 0).hostname;
  return `\\# ${bytes.length} ${Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

/** The status, and the answers as lines of a zone file. */
export function decodeReply(reply: Uint8Array): { status: string; records: string[] } {
  try {
    const message = ByteBuffer.wrap(reply.slice()).position(HEADER);
    for (let questions = message.getUnsignedShort(4); questions > 0; questions--) {
      readName(message);
      message.getInt();
    }
    const records = Array.from({ length: message.getUnsignedShort(6) }, () => {
      const name = readName(message) || ".";
      const number = message.getUnsignedInt() >>> 16;
      const type = Object.keys(TYPES).find((key) => TYPES[key] === number) ?? `TYPE${number}`;
      const ttl = message.getUnsignedInt();
      const end = message.getUnsignedShort() + message.position();
      const data = readData(message.duplicate().limit(end), type);
      message.position(end);
      return [name, ttl, "IN", type, data].join("\t");
    });
    return { status: STATUSES[reply[3] & 15] ?? `RCODE${reply[3] & 15}`, records };
  } catch (cause) {
    throw new ProtocolException("the reply is malformed", { cause });
  }
}
