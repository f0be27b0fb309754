import { ensureOpen } from "./abstract_interruptible_channel.ts";
import { checkBoolean, checkInstance } from "./support/arguments.ts";
import { IllegalBlockingModeException } from "./exceptions/mod.ts";
import { SelectableChannel } from "./selectable_channel.ts";
import { checkOps, type SelectionKey } from "./selection_key.ts";
import { Selector } from "./selector.ts";
import type { SelectorProvider } from "./selector_provider.ts";
import { NONE, withItem, withoutItem } from "./support/short_list.ts";

/** The protected half of `AbstractSelector`, which Java reaches because it is in the same package. */
interface Registrar {
  register(channel: AbstractSelectableChannel, ops: number, attachment: unknown): SelectionKey;
}

/** Names a method that Java keeps within its package. */
export const removeKey: unique symbol = Symbol("removeKey");

/** The base of selectable channels. It keeps the keys and the blocking mode. */
export abstract class AbstractSelectableChannel extends SelectableChannel {
  readonly #provider: SelectorProvider;
  #keys: readonly SelectionKey[] = NONE;
  #blocking = true;

  /** Creates an open channel in blocking mode. */
  protected constructor(provider: SelectorProvider) {
    super();
    this.#provider = provider;
  }

  /** The provider that made the channel. */
  provider(): SelectorProvider {
    return this.#provider;
  }

  /** Whether any selector holds a key for the channel. */
  isRegistered(): boolean {
    return this.#keys.length > 0;
  }

  /** The channel's key in a selector, or null. */
  keyFor<Attachment = unknown>(selector: Selector): SelectionKey<Attachment, this> | null {
    for (const key of this.#keys) if (key.selector() === selector) return key as SelectionKey<Attachment, this>;
    return null;
  }

  /**
   * Has `selector` watch for `ops`. Registering again updates the same key, its attachment included.
   *
   * @throws {IllegalBlockingModeException} If the channel is in blocking mode.
   * @throws {ClosedChannelException} If the channel is closed.
   * @throws {ClosedSelectorException} If the selector is closed.
   * @throws {CancelledKeyException} If its key there is cancelled, until the next selection.
   */
  register<Attachment = null>(
    selector: Selector,
    ops: number,
    attachment?: Attachment,
  ): SelectionKey<Attachment, this> {
    checkOps(ops, this.validOps());
    ensureOpen(this);
    if (this.#blocking) {
      throw new IllegalBlockingModeException("call configureBlocking(false) before registering a channel");
    }
    checkInstance(selector, Selector, "selector");
    let key: SelectionKey | null = this.keyFor(selector);
    if (key) {
      key.attach(attachment ?? null);
      key.interestOps(ops);
    } else {
      key = (selector as unknown as Registrar).register(this, ops, attachment ?? null);
      this.#keys = withItem(this.#keys, key);
    }
    return key as SelectionKey<Attachment, this>;
  }

  /** Whether operations wait. */
  isBlocking(): boolean {
    return this.#blocking;
  }

  /** Always the same object. */
  blockingLock(): object {
    return this;
  }

  /**
   * Sets whether operations wait. A channel with a valid key cannot go back to blocking.
   *
   * @throws {IllegalBlockingModeException} If it is to block and has a valid key.
   * @throws {ClosedChannelException} If the channel is closed.
   */
  configureBlocking(blocking: boolean): this {
    checkBoolean(blocking, "blocking");
    ensureOpen(this);
    if (blocking === this.#blocking) return this;
    if (blocking && this.#keys.some((key) => key.isValid())) {
      throw new IllegalBlockingModeException("a channel cannot block until its selection keys are cancelled");
    }
    this.implConfigureBlocking(blocking);
    this.#blocking = blocking;
    return this;
  }

  /** @internal For `AbstractSelector.deregister`. */
  [removeKey](key: SelectionKey): void {
    this.#keys = withoutItem(this.#keys, key);
  }

  /** Closes the channel through `implCloseSelectableChannel`, then cancels its keys. */
  protected implCloseChannel(): void {
    try {
      this.implCloseSelectableChannel();
    } finally {
      for (const key of this.#keys) key.cancel();
    }
  }

  /** Does the work of `close`, once. */
  protected abstract implCloseSelectableChannel(): void;

  /** Does the work of `configureBlocking`, when the mode changes. */
  protected abstract implConfigureBlocking(blocking: boolean): void;
}
