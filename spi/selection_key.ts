import { checkInteger, MAX_INT } from "./support/arguments.ts";
import { IllegalArgumentException } from "./exceptions/mod.ts";
import { printAsString } from "./support/inspect.ts";
import type { SelectableChannel } from "./selectable_channel.ts";
import type { Selector } from "./selector.ts";

export const OP_READ = 1;
export const OP_WRITE = 4;
export const OP_CONNECT = 8;
export const OP_ACCEPT = 16;

function checkMask(ops: number): number {
  return checkInteger(ops, "ops", -MAX_INT - 1, MAX_INT);
}

export function checkOps(ops: number, valid: number): void {
  if ((checkMask(ops) & ~valid) === 0) return;
  throw new IllegalArgumentException(`ops is ${ops}, but the channel can only be selected for ${nameOps(valid)}`);
}

function nameOps(ops: number): string {
  const names = Object.entries({ OP_READ, OP_WRITE, OP_CONNECT, OP_ACCEPT }).filter(([, bit]) => ops & bit);
  return names.map(([name]) => name).join("|") || "0";
}

/**
 * `Channel` itself, by a detour that the compiler does not follow when it compares two keys. So keys of different
 * channels can share a variable or an array.
 */
export type RegisteredChannel<Channel> = Channel | NonNullable<unknown> | null | undefined extends
  (infer Known extends SelectableChannel) | NonNullable<unknown> | null | undefined ? Known : SelectableChannel;

/**
 * A channel's registration with a selector: what to watch for, what was found, and an object of your own.
 *
 * @example
 * ```ts
 * import { Pipe, SelectionKey, Selector } from "@nio/channels";
 *
 * using selector = Selector.open();
 * using pipe = Pipe.open();
 * const key = pipe.sink().configureBlocking(false).register(selector, SelectionKey.OP_WRITE, "the sink");
 * selector.select();
 * if (key.isWritable()) key.interestOps(0); // Not reported again until there is an interest.
 * ```
 */
export abstract class SelectionKey<Attachment = unknown, Channel extends SelectableChannel = SelectableChannel> {
  /** There are bytes to read, or the stream has ended or failed. */
  static readonly OP_READ: number = OP_READ;
  /** There is room to write, or the stream has failed. */
  static readonly OP_WRITE: number = OP_WRITE;
  /** `finishConnect` has a result. */
  static readonly OP_CONNECT: number = OP_CONNECT;
  /** A connection waits to be accepted. */
  static readonly OP_ACCEPT: number = OP_ACCEPT;

  #attachment = null as Attachment;

  static {
    printAsString(this);
  }

  /** Creates a key with no attachment. */
  protected constructor() {}

  /** The channel, also after the key is cancelled. */
  abstract channel(): RegisteredChannel<Channel>;

  /** The selector, also after the key is cancelled. */
  abstract selector(): Selector;

  /** True until the key is cancelled, or its channel or selector closed. */
  abstract isValid(): boolean;

  /** Invalidates the key. It leaves the selector's sets at the next selection. */
  abstract cancel(): void;

  /**
   * The operations being watched for.
   *
   * @throws {CancelledKeyException} If the key is no longer valid.
   */
  abstract interestOps(): number;
  /** Sets the operations to watch for, from the next selection on. */
  abstract interestOps(ops: number): this;

  /**
   * The operations that the channel was last found ready for.
   *
   * @throws {CancelledKeyException} If the key is no longer valid.
   */
  abstract readyOps(): number;

  /**
   * Adds to the interest set, and returns the old one.
   *
   * @throws {CancelledKeyException} If the key is no longer valid.
   */
  interestOpsOr(ops: number): number {
    const old = this.interestOps();
    this.interestOps(old | checkMask(ops));
    return old;
  }

  /**
   * Keeps only `ops` in the interest set, and returns the old one. Any mask will do, such as `~OP_WRITE`.
   *
   * @throws {CancelledKeyException} If the key is no longer valid.
   */
  interestOpsAnd(ops: number): number {
    const old = this.interestOps();
    this.interestOps(old & checkMask(ops));
    return old;
  }

  /**
   * Whether the ready set has `OP_READ`.
   *
   * @throws {CancelledKeyException} If the key is no longer valid.
   */
  isReadable(): boolean {
    return (this.readyOps() & OP_READ) !== 0;
  }

  /**
   * Whether the ready set has `OP_WRITE`.
   *
   * @throws {CancelledKeyException} If the key is no longer valid.
   */
  isWritable(): boolean {
    return (this.readyOps() & OP_WRITE) !== 0;
  }

  /**
   * Whether the ready set has `OP_CONNECT`.
   *
   * @throws {CancelledKeyException} If the key is no longer valid.
   */
  isConnectable(): boolean {
    return (this.readyOps() & OP_CONNECT) !== 0;
  }

  /**
   * Whether the ready set has `OP_ACCEPT`.
   *
   * @throws {CancelledKeyException} If the key is no longer valid.
   */
  isAcceptable(): boolean {
    return (this.readyOps() & OP_ACCEPT) !== 0;
  }

  /** Replaces the attachment, and returns the old one. */
  attach(attachment: Attachment): Attachment {
    const old = this.#attachment;
    this.#attachment = attachment ?? null as Attachment;
    return old;
  }

  /** The attachment, or null. */
  attachment(): Attachment {
    return this.#attachment;
  }

  /** The channel and the two sets. */
  toString(): string {
    const state = this.isValid()
      ? `interest=${nameOps(this.interestOps())} ready=${nameOps(this.readyOps())}`
      : "cancelled";
    return `SelectionKey[${this.channel()} ${state}]`;
  }
}
