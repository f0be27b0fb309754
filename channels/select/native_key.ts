import { AbstractSelectionKey } from "../../spi/abstract_selection_key.ts";
import { CancelledKeyException } from "../../spi/exceptions/mod.ts";
import type { SelectableChannel } from "../../spi/selectable_channel.ts";
import { checkOps } from "../../spi/selection_key.ts";
import type { Selector } from "../../spi/selector.ts";
import type { Descriptor, Watcher } from "../descriptor/descriptor.ts";
import type { Interests } from "./interests.ts";

/** The key of a native channel in a native selector. */
export class NativeKey extends AbstractSelectionKey implements Watcher {
  readonly descriptor: Descriptor;
  ready = 0;
  /** The interest set as of the start of the last selection. */
  selectedFor = 0;
  /** The interest that the poller has. */
  polledFor = 0;
  queued = false;
  #interest = 0;
  readonly #channel: SelectableChannel;
  readonly #selector: Selector;
  readonly #interests: Interests;

  constructor(channel: SelectableChannel, descriptor: Descriptor, selector: Selector, interests: Interests) {
    super();
    this.#channel = channel;
    this.descriptor = descriptor;
    this.#selector = selector;
    this.#interests = interests;
  }

  channel(): SelectableChannel {
    return this.#channel;
  }

  selector(): Selector {
    return this.#selector;
  }

  interestOps(): number;
  interestOps(ops: number): this;
  interestOps(ops?: number): number | this {
    this.#ensureValid();
    if (arguments.length === 0) return this.#interest;
    if (ops === this.#interest) return this;
    checkOps(ops!, this.#channel.validOps());
    this.#interest = ops!;
    this.#interests.enqueue(this);
    return this;
  }

  readyOps(): number {
    this.#ensureValid();
    return this.ready;
  }

  unwatch(): void {
    this.#interests.remove(this);
  }

  renew(): void {
    this.#interests.remove(this);
    this.#interests.enqueue(this);
  }

  #ensureValid(): void {
    if (!this.isValid()) throw new CancelledKeyException("the key was cancelled, or its channel or selector closed");
  }
}
