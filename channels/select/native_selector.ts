import { E } from "../../ffi/abi/mod.ts";
import type { Poller } from "../../ffi/poller/types.ts";
import { onThreadEnd } from "../../ffi/runtime/process.ts";
import { now } from "../../ffi/thread/clock.ts";
import type { AbstractSelectableChannel } from "../../spi/abstract_selectable_channel.ts";
import { AbstractSelector } from "../../spi/abstract_selector.ts";
import { onAbort } from "../../spi/support/abort.ts";
import { checkFunction, checkTimeout } from "../../spi/support/arguments.ts";
import { IllegalSelectorException, IllegalStateException } from "../../spi/exceptions/mod.ts";
import { mailbox } from "../../spi/support/mailbox.ts";
import { timeoutUntil } from "../../spi/support/park.ts";
import type { SelectionKey } from "../../spi/selection_key.ts";
import {
  ensureSelectorOpen,
  type SelectAction,
  type SelectOptions,
  type SelectRequest,
  selectRequest,
} from "../../spi/selector.ts";
import type { SelectorProvider } from "../../spi/selector_provider.ts";
import { checked } from "../../spi/support/system_error.ts";
import { descriptorOf } from "../descriptor/descriptor.ts";
import { fitsInTurn, nextTurn } from "../loop/turns.ts";
import { Interests } from "./interests.ts";
import { exclude, include, KeySet, SelectedKeySet } from "../../spi/support/key_sets.ts";
import { NativeKey } from "./native_key.ts";
import { PollerWait } from "./poller_wait.ts";

/** As a timeout: do not wait. */
const NOW = -1;

const forgotten = new FinalizationRegistry<() => void>((close) => close());

/** What closes a poller, once. It also runs when a worker ends, or `deno --watch` restarts the program. */
function closerOf(poller: Poller): () => void {
  let open = true;
  const close = () => {
    if (open) poller.close();
    open = false;
    forgetThreadEnd();
  };
  const forgetThreadEnd = onThreadEnd(close);
  return close;
}

/** The key sets and the dispatch of a selector, over any poller. */
export class NativeSelector extends AbstractSelector {
  readonly #poller: Poller;
  readonly #closePoller: () => void;
  readonly #interests: Interests;
  readonly #keys = new KeySet<NativeKey>();
  readonly #selected = new SelectedKeySet<NativeKey>();
  #woken = false;
  #selecting = false;
  #asyncWait: PollerWait | undefined;

  constructor(provider: SelectorProvider, poller: Poller) {
    super(provider);
    this.#poller = poller;
    this.#interests = new Interests(poller);
    this.#closePoller = closerOf(poller);
    forgotten.register(this, this.#closePoller, this);
  }

  keys(): ReadonlySet<SelectionKey> {
    ensureSelectorOpen(this);
    return this.#keys;
  }

  selectedKeys(): Set<SelectionKey> {
    ensureSelectorOpen(this);
    return this.#selected;
  }

  override select(first?: SelectAction | number, timeout?: number): number {
    if (typeof first === "function") return this.#select(first, timeout === undefined ? 0 : checkTimeout(timeout));
    if (timeout !== undefined) checkFunction(first, "action");
    return this.#select(null, first === undefined ? 0 : checkTimeout(first));
  }

  override selectNow(action?: SelectAction): number {
    return this.#select(action === undefined ? null : checkFunction(action, "action"), NOW);
  }

  override selectAsync(first?: SelectAction | SelectOptions, second?: SelectOptions): Promise<number> {
    const request = selectRequest(first, second);
    this.#ensureIdle();
    return this.#selectAsync(request);
  }

  /** A flag is enough: while this thread runs it is not blocked, and another thread triggers the poller's waker. */
  wakeup(): this {
    this.#woken = true;
    this.#asyncWait?.end();
    return this;
  }

  protected register(channel: AbstractSelectableChannel, ops: number, attachment: unknown): SelectionKey {
    const descriptor = descriptorOf(channel);
    if (!descriptor) throw new IllegalSelectorException("this selector can only watch the library's own channels");
    ensureSelectorOpen(this);
    const key = new NativeKey(channel, descriptor, this, this.#interests);
    key.attach(attachment);
    key.interestOps(ops);
    descriptor.addWatcher(key);
    include(this.#keys, key);
    return key;
  }

  protected implCloseSelector(): void {
    // The poller takes its interests with it.
    for (const key of this.#keys) {
      key.polledFor = 0;
      this.#discard(key);
    }
    this.cancelledKeys().clear();
    this.#asyncWait?.close();
    forgotten.unregister(this);
    this.#closePoller();
  }

  /** One selection. `timeout` is in milliseconds, 0 for no limit, or NOW. */
  #select(action: SelectAction | null, timeout: number): number {
    this.#ensureIdle();
    this.#selecting = true;
    try {
      this.#discardCancelled();
      this.#interests.apply();
      const events = timeout === NOW ? this.#poll(0) : this.#wait(timeout);
      // Cleared before the actions run, so that a wakeup from one of them counts for the next selection.
      this.#woken = false;
      return this.isOpen() ? this.#dispatch(events, action) : 0;
    } finally {
      this.#selecting = false;
      this.#discardCancelled();
    }
  }

  #ensureIdle(): void {
    ensureSelectorOpen(this);
    if (this.#selecting) throw new IllegalStateException("the selector is in the middle of another selection");
  }

  /** The actions run from here, and so in the caller's asynchronous context. */
  async #selectAsync({ action, signal, timeout }: SelectRequest): Promise<number> {
    if (signal?.aborted && !fitsInTurn()) await nextTurn();
    signal?.throwIfAborted();
    const deadline = timeout === Infinity ? Infinity : now() + timeout;
    const wait = this.#asyncWait ??= new PollerWait(this.#poller, this);
    const endWait = this.#interests.onChange ??= () => wait.end();
    this.#selecting = true;
    const stopListening = onAbort(signal, endWait);
    try {
      for (;;) {
        this.#discardCancelled();
        this.#interests.apply();
        await wait.start(this.#keys, this.#woken ? 0 : deadline);
        signal?.throwIfAborted();
        if (!this.isOpen()) return 0;
        this.#discardCancelled();
        this.#interests.apply();
        const events = this.#poll(0);
        if (!this.isOpen()) return 0;
        if (events > 0 || this.#woken || (deadline !== Infinity && now() >= deadline)) {
          this.#woken = false;
          return this.#dispatch(events, action);
        }
      }
    } finally {
      stopListening();
      this.#selecting = false;
      this.#discardCancelled();
    }
  }

  #poll(timeout: number): number {
    let result;
    do result = this.#poller.wait(timeout); while (result === -E.EINTR);
    mailbox?.deliver();
    return checked(result, "select");
  }

  /** Waits through signals and other objects' mail until there is an event, a wakeup or the deadline. */
  #wait(timeout: number): number {
    const deadline = timeout === 0 ? Infinity : now() + timeout;
    this.begin();
    try {
      while (this.isOpen()) {
        const mayBlock = (mailbox?.publish(this.#poller.waker) ?? true) && !this.#woken;
        const result = this.#poller.wait(mayBlock ? timeoutUntil(deadline) : 0);
        mailbox?.withdraw();
        mailbox?.deliver();
        if (result > 0) return result;
        if (result === -E.EINTR) continue;
        checked(result, "select");
        if (this.#woken || now() >= deadline) break;
      }
      return 0;
    } finally {
      this.end();
    }
  }

  #dispatch(events: number, action: SelectAction | null): number {
    const poller = this.#poller;
    let count = 0;
    for (let index = 0; index < events; index++) {
      const key = this.#interests.keyOf(poller.descriptorAt(index));
      if (key === undefined || !key.isValid()) continue;
      const ready = key.descriptor.readyOps(poller.readinessAt(index), key.selectedFor);
      if (ready === 0) continue;
      if (action) {
        key.ready = ready;
        action(key);
        ensureSelectorOpen(this);
      } else if (!this.#selected.has(key)) {
        key.ready = ready;
        include(this.#selected, key);
      } else if (ready & ~key.ready) {
        key.ready |= ready;
      } else continue;
      count++;
    }
    return count;
  }

  #discardCancelled(): void {
    const cancelled = this.cancelledKeys();
    if (cancelled.size === 0) return;
    for (const key of cancelled) this.#discard(key as NativeKey);
    cancelled.clear();
  }

  #discard(key: NativeKey): void {
    key.unwatch();
    key.descriptor.removeWatcher(key);
    exclude(this.#keys, key);
    exclude(this.#selected, key);
    this.deregister(key);
  }
}
