/** Reads and writes of a file that was opened with DIRECT. The kernel would refuse a misaligned one without a reason. */
import type { Bytes } from "../../spi/channel.ts";
import { IOException } from "../../spi/exceptions/mod.ts";
import { ByteBuffer, isByteBuffer } from "../buffer/byte_buffer.ts";
import {
  advance,
  type Buffers,
  checkBuffers,
  checkSource,
  checkTarget,
  remainingBytes,
  remainingOf,
} from "../buffer/remaining.ts";
import type { ByteStream } from "../descriptor/byte_stream.ts";
import type { OpenFile } from "./open_file.ts";

/** How much of a heap buffer goes through aligned memory at a time. A multiple of any block size. */
const CHUNK = 2 ** 22;

/** Takes the arguments of `FileChannel.read` or `write`, and the stream that they chose. */
export function transferDirect(
  file: OpenFile,
  stream: ByteStream,
  direction: "read" | "write",
  buffers: Buffers,
  offset: number | undefined,
  length: number | undefined,
): number {
  const check = direction === "read" ? checkTarget : checkSource;
  const single = !Array.isArray(buffers) && length === undefined;
  const list = single ? [check(buffers)] : checkBuffers(buffers, offset, length, check);
  for (const buffer of list) {
    ensureAligned(file, "the buffer's length", remainingOf(buffer));
    if (isDirect(buffer)) {
      ensureAligned(file, "the buffer's address", buffer.alignmentOffset(buffer.position(), file.blockSize));
    }
  }
  const position = single && offset !== undefined ? offset : file.position();
  // The last block of a file is short, and leaves the position where no read may begin.
  if (direction === "read" && position % file.blockSize !== 0 && position === file.size()) return -1;
  ensureAligned(file, "the position", position);
  let total = 0;
  for (const buffer of list) {
    const wanted = remainingOf(buffer);
    const count = isDirect(buffer)
      ? stream[direction](file, true, buffer)
      : throughAligned(file, stream, direction, buffer);
    if (count < 0) return total || -1;
    total += count;
    if (count < wanted) break;
  }
  return total;
}

function isDirect(buffer: Bytes): buffer is ByteBuffer {
  return isByteBuffer(buffer) && buffer.isDirect();
}

function ensureAligned(file: OpenFile, what: string, value: number): void {
  const excess = value % file.blockSize;
  if (excess === 0) return;
  throw new IOException(
    `${file.name} is DIRECT, and ${what} is ${excess} past a multiple of its block size, ${file.blockSize}`,
  );
}

/** As in Java, a heap buffer may lie anywhere, at the price of a copy. */
function throughAligned(file: OpenFile, stream: ByteStream, direction: "read" | "write", buffer: Bytes): number {
  const bytes = remainingBytes(buffer);
  const aligned = ByteBuffer.allocateDirect(Math.min(bytes.length, CHUNK) + file.blockSize - 1).alignedSlice(
    file.blockSize,
  );
  let done = 0;
  while (done < bytes.length) {
    const wanted = Math.min(bytes.length - done, CHUNK);
    aligned.clear().limit(wanted);
    if (direction === "write") aligned.put(0, bytes, done, wanted);
    const count = stream[direction](file, true, aligned);
    if (count < 0) return done || -1;
    if (direction === "read") aligned.get(0, bytes, done, count);
    advance(buffer, count);
    done += count;
    if (count < wanted) break;
  }
  return done;
}
