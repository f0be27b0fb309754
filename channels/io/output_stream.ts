import { rangeOf } from "../../spi/support/arguments.ts";
import { markCopy } from "../../spi/support/copies.ts";

/**
 * A blocking sink of bytes. A subclass overrides `write`: either every form, or the one for a single byte, handing
 * calls that have an array to `super.write`.
 *
 * @example
 * ```ts
 * import { Channels, PollableChannel } from "@nio/channels";
 *
 * using output = Channels.newOutputStream(PollableChannel.stdout());
 * output.write(new TextEncoder().encode("hello\n"));
 * ```
 */
export abstract class OutputStream implements Disposable {
  static {
    markCopy(this);
  }

  /**
   * Writes the low eight bits of a number, or an array, or a range of it.
   *
   * @throws {IOException} If the sink fails or is closed.
   */
  write(data: number | Uint8Array, offset = 0, length?: number): void {
    if (typeof data === "number") throw new TypeError("a subclass of OutputStream must implement write(byte)");
    for (const byte of rangeOf(data, offset, length)) this.write(byte);
  }

  /**
   * Passes on whatever is buffered.
   *
   * @throws {IOException} If the sink fails or is closed.
   */
  flush(): void {}

  /** Releases what the stream holds. */
  close(): void {}

  /** Closes the stream, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }
}
