import { printAsString } from "../../spi/inspect.ts";

/** The order of the bytes of a wider value. */
export class ByteOrder {
  /** Most significant first: the network's order, and every new buffer's. */
  static readonly BIG_ENDIAN: ByteOrder = new ByteOrder("BIG_ENDIAN");
  /** Least significant first. */
  static readonly LITTLE_ENDIAN: ByteOrder = new ByteOrder("LITTLE_ENDIAN");

  readonly #name: string;

  static {
    printAsString(this);
  }

  private constructor(name: string) {
    this.#name = name;
  }

  /** The processor's own order. */
  static nativeOrder(): ByteOrder {
    return new Uint8Array(Uint16Array.of(1).buffer)[0] === 1 ? ByteOrder.LITTLE_ENDIAN : ByteOrder.BIG_ENDIAN;
  }

  /** The constant's name. */
  toString(): string {
    return this.#name;
  }
}
