/**
 * How one thread acts on another's objects. A sender never touches the object or its descriptor: it posts a
 * request in shared memory, and the owner carries it out.
 *
 * A blocked owner publishes the waker that ends its wait, and withdraws it only when no sender is between
 * reading and triggering it. So a descriptor is triggered only while its owner cannot have closed it.
 */
import { PollableWaker, wake, type Waker } from "../../ffi/poller/waker.ts";
import { onExit } from "../../ffi/runtime/process.ts";
import { wrongArgument } from "./arguments.ts";
import { systemError } from "./system_error.ts";

/** The requests, as bits. */
export const WAKEUP = 1;
export const CLOSE = 2;
export const INTERRUPT = 4;

// The words of a thread's shared state.
const POSTED = 0;
const WAKER_KIND = 1;
const WAKER_FD = 2;
const SENDERS = 3;
const WORDS = 4;

/** How long to wait for a sender. One that takes longer was terminated half-way and will never wake. */
const SENDER_PATIENCE_MS = 5000;

/** What `share()` returns. It survives `postMessage`, and its contents are private. */
export interface ShareToken<Kind extends string> {
  /** What was shared. */
  readonly kind: Kind;
  /** The owning thread's state. */
  readonly thread: SharedArrayBuffer;
  /** The requests pending for the object. */
  readonly requests: SharedArrayBuffer;
}

/** The owner's end of one shared object. */
export class Inbox<Kind extends string> {
  readonly token: ShareToken<Kind>;
  readonly #requests = new Int32Array(new SharedArrayBuffer(4));
  readonly #carryOut: (requests: number) => void;

  constructor(kind: Kind, carryOut: (requests: number) => void) {
    mailbox ??= new Mailbox();
    this.#carryOut = carryOut;
    this.token = Object.freeze({ kind, thread: mailbox.state.buffer, requests: this.#requests.buffer });
    mailbox.inboxes.add(this);
  }

  deliver(): void {
    const requests = Atomics.load(this.#requests, 0) && Atomics.exchange(this.#requests, 0, 0);
    if (requests !== 0) this.#carryOut(requests);
  }

  /** From now on the token does nothing. */
  close(): void {
    mailbox!.inboxes.delete(this);
  }
}

class Mailbox {
  readonly state = new Int32Array(new SharedArrayBuffer(WORDS * 4));
  readonly inboxes = new Set<Inbox<string>>();
  #delivered = 0;
  #waker: PollableWaker | undefined;

  constructor() {
    this.#listen();
  }

  /** Delivers while the thread idles in its event loop. `waitAsync` keeps no runtime alive. */
  async #listen(): Promise<void> {
    for (;;) {
      await Atomics.waitAsync(this.state, POSTED, this.#delivered).value;
      this.deliver();
    }
  }

  /** The waker for waits that have none of their own. */
  waker(): PollableWaker {
    if (this.#waker) return this.#waker;
    const waker = PollableWaker.open();
    if (typeof waker === "number") throw systemError(waker, "eventfd");
    // A worker's descriptors outlive it.
    onExit(() => {
      this.#waker = undefined;
      waker.close();
    });
    return this.#waker = waker;
  }

  deliver(): void {
    const posted = Atomics.load(this.state, POSTED);
    if (posted === this.#delivered) return;
    this.#delivered = posted;
    for (const inbox of this.inboxes) inbox.deliver();
  }

  /** Publishes the waker of a wait. Returns false if mail came first, in which case the wait must not block. */
  publish(waker: Waker): boolean {
    Atomics.store(this.state, WAKER_FD, waker.fd);
    Atomics.store(this.state, WAKER_KIND, waker.kind);
    return Atomics.load(this.state, POSTED) === this.#delivered;
  }

  withdraw(): void {
    Atomics.store(this.state, WAKER_KIND, 0);
    for (let senders; (senders = Atomics.load(this.state, SENDERS)) > 0;) {
      if (Atomics.wait(this.state, SENDERS, senders, SENDER_PATIENCE_MS) === "timed-out") {
        Atomics.compareExchange(this.state, SENDERS, senders, 0);
      }
    }
  }
}

/** This thread's mailbox, once it has shared something. Until then no other thread can reach it. */
export let mailbox: Mailbox | undefined;

/** The sender's end of one shared object. */
export class Outbox {
  readonly #state: Int32Array;
  readonly #requests: Int32Array;

  constructor(token: ShareToken<string>, kind: string) {
    const sized = (memory: unknown, words: number) =>
      memory instanceof SharedArrayBuffer && memory.byteLength === words * 4;
    if (token?.kind !== kind || !sized(token.thread, WORDS) || !sized(token.requests, 1)) {
      throw wrongArgument(token, "token", `what share() returned for a ${kind}`);
    }
    this.#state = new Int32Array(token.thread);
    this.#requests = new Int32Array(token.requests);
  }

  post(request: number): void {
    const state = this.#state;
    Atomics.or(this.#requests, 0, request);
    Atomics.add(state, POSTED, 1);
    Atomics.add(state, SENDERS, 1);
    const kind = Atomics.load(state, WAKER_KIND);
    if (kind !== 0) wake(kind, Atomics.load(state, WAKER_FD));
    if (Atomics.sub(state, SENDERS, 1) === 1) Atomics.notify(state, SENDERS);
    Atomics.notify(state, POSTED);
  }
}
