import { isBytes, rangeOf } from "../../spi/arguments.ts";
import { visibleArguments } from "./overloads.ts";

function refuseAsNumber(this: Uint8Array, hint: string): string {
  if (hint === "string") return this.toString();
  throw new TypeError("write() took an array for a byte: hand calls that have an array to super.write");
}

/**
 * A blocking sink of bytes. A subclass overrides `write`: either every form, or the one for a single byte, handing
 * calls that have an array to `super.write`. A `write` method with one parameter gets a range as an array of its own.
 */
export abstract class OutputStream implements Disposable {
  /** Creates a stream. */
  constructor() {
    const write = this.write;
    if (visibleArguments(write) !== 1) return;
    // Nothing tells Java's write(int) from a write(bytes). The first would read an array as 0, so that is made to throw.
    this.write = (data, offset, length) => {
      if (!isBytes(data)) return write.call(this, data);
      const range = rangeOf(data, offset, length).subarray();
      write.call(this, Object.defineProperty(range, Symbol.toPrimitive, { value: refuseAsNumber }));
    };
  }

  /** Writes the low eight bits of a number, or an array, or a range of it. */
  write(data: number | Uint8Array, offset = 0, length?: number): void {
    if (typeof data === "number") throw new TypeError("a subclass of OutputStream must implement write(byte)");
    for (const byte of rangeOf(data, offset, length)) this.write(byte);
  }

  /** Passes on whatever is buffered. */
  flush(): void {}

  /** Releases what the stream holds. */
  close(): void {}

  /** Closes the stream, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }
}
