import { IoVector } from "../../ffi/io.ts";
import type { Bytes } from "../../spi/channel.ts";
import { memoryOf } from "./byte_buffer.ts";
import { advance, bytesOf, positionOf } from "./remaining.ts";

let vector: IoVector | undefined;

/** The buffers of one scattering read or gathering write, and how far it has come. */
export class BufferList {
  readonly #buffers: readonly Bytes[];
  /** Each buffer's range when the operation began: a Uint8Array has no position, and a buffer may be listed twice. */
  readonly #starts: number[];
  readonly #lengths: number[];
  #index = 0;
  /** How much of the buffer at `#index` is done. */
  #done = 0;
  /** How many bytes are left in all. */
  remaining = 0;

  constructor(buffers: readonly Bytes[]) {
    this.#buffers = buffers;
    this.#starts = new Array(buffers.length);
    this.#lengths = new Array(buffers.length);
    for (let index = 0; index < buffers.length; index++) {
      const memory = memoryOf(buffers[index]);
      memory?.reach(memory.limit);
      this.#starts[index] = memory ? memory.position : 0;
      this.#lengths[index] = memory ? memory.limit - memory.position : bytesOf(buffers[index]).length;
      this.remaining += this.#lengths[index];
    }
  }

  /** As much of what is left as one call can take, in the thread's one vector. Clear it after the call. */
  vector(): IoVector {
    (vector ??= new IoVector()).clear();
    for (let index = this.#index, done = this.#done; index < this.#buffers.length; index++, done = 0) {
      if (!vector.add(bytesOf(this.#buffers[index]), this.#starts[index] + done, this.#lengths[index] - done)) break;
    }
    return vector;
  }

  advance(count: number): void {
    this.remaining -= count;
    while (count > 0) {
      const buffer = this.#buffers[this.#index];
      const step = Math.min(count, this.#lengths[this.#index] - this.#done);
      this.#done += step;
      count -= step;
      if (step > 0) advance(buffer, this.#starts[this.#index] + this.#done - positionOf(buffer));
      if (this.#done < this.#lengths[this.#index]) break;
      this.#index++;
      this.#done = 0;
    }
  }
}
