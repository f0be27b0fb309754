import { printAsString } from "../../spi/support/inspect.ts";

/** Where a socket is bound or connected. */
export abstract class SocketAddress {
  static {
    printAsString(this);
  }

  /** Whether `other` names the same place. */
  abstract equals(other: unknown): boolean;
}

/** Java's `String.hashCode`. */
export function hashText(text: string): number {
  return text.split("").reduce((hash, unit) => Math.imul(hash, 31) + unit.charCodeAt(0) | 0, 0);
}
