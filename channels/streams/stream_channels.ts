/** Channels over blocking streams. They pass copies, because a stream is a user's code and may keep its array. */
import { AbstractInterruptibleChannel, ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import type { Bytes, ReadableByteChannel, WritableByteChannel } from "../../spi/channel.ts";
import { advance, bytesOf, checkSource, checkTarget, positionOf, remainingOf } from "../buffer/remaining.ts";
import { readArray } from "../io/array_reads.ts";
import type { InputStream } from "../io/input_stream.ts";
import type { OutputStream } from "../io/output_stream.ts";

const CHUNK = 8192;

abstract class StreamChannel<Stream extends { close(): void }> extends AbstractInterruptibleChannel {
  protected readonly stream: Stream;

  constructor(stream: Stream) {
    super();
    this.stream = stream;
  }

  protected interruptibly<Result>(operation: () => Result): Result {
    this.begin();
    try {
      ensureOpen(this);
      return operation();
    } finally {
      this.end(true);
    }
  }

  protected implCloseChannel(): void {
    this.stream.close();
  }
}

export class InputStreamChannel extends StreamChannel<InputStream> implements ReadableByteChannel {
  /** Blocks for the first bytes only. */
  read(target: Bytes): number {
    ensureOpen(this);
    const [start, room] = [positionOf(checkTarget(target)), remainingOf(target)];
    const chunk = new Uint8Array(Math.min(room, CHUNK));
    let total = 0;
    while (total < room && (total === 0 || this.stream.available() > 0)) {
      const count = this.interruptibly(() => readArray(this.stream, chunk, 0, Math.min(room - total, CHUNK)));
      if (count <= 0) return total || count;
      bytesOf(target).set(chunk.subarray(0, count), start + total);
      advance(target, count);
      total += count;
    }
    return total;
  }
}

export class OutputStreamChannel extends StreamChannel<OutputStream> implements WritableByteChannel {
  write(source: Bytes): number {
    ensureOpen(this);
    const [start, total] = [positionOf(checkSource(source)), remainingOf(source)];
    for (let done = 0; done < total; done += CHUNK) {
      const chunk = new Uint8Array(bytesOf(source).subarray(start + done, start + Math.min(done + CHUNK, total)));
      this.interruptibly(() => this.stream.write(chunk, 0, chunk.length));
      advance(source, chunk.length);
    }
    return total;
  }
}
