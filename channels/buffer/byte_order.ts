import { NamedConstant } from "../../spi/named_constant.ts";

/** The order of the bytes of a wider value. */
export class ByteOrder extends NamedConstant<"ByteOrder"> {
  /** Most significant first: the network's order, and every new buffer's. */
  static readonly BIG_ENDIAN: ByteOrder = new ByteOrder("BIG_ENDIAN");
  /** Least significant first. */
  static readonly LITTLE_ENDIAN: ByteOrder = new ByteOrder("LITTLE_ENDIAN");

  /** The processor's own order. */
  static nativeOrder(): ByteOrder {
    return new Uint8Array(Uint16Array.of(1).buffer)[0] === 1 ? ByteOrder.LITTLE_ENDIAN : ByteOrder.BIG_ENDIAN;
  }
}
