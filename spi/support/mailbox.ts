/**
 * How one thread acts on another's objects. A sender never touches the object or its descriptor: it posts a
 * request in shared memory, and the owner carries it out.
 *
 * A blocked owner publishes the waker that ends its wait, and withdraws it only when no sender is between
 * reading and triggering it. So a descriptor is triggered only while its owner cannot have closed it.
 */
import { PollableWaker, wake, type Waker } from "../../ffi/poller/waker.ts";
import { isMainThread, onThreadEnd } from "../../ffi/runtime/process.ts";
import { threadState } from "../../ffi/runtime/thread_state.ts";
import { IllegalArgumentException } from "../exceptions/mod.ts";
import { MAX_INT, wrongArgument } from "./arguments.ts";

/** The requests, as bits. */
export const WAKEUP = 1;
export const CLOSE = 2;
export const INTERRUPT = 4;

// The words of a thread's shared state.
const POSTED = 0;
const WAKER_KIND = 1;
const WAKER_FD = 2;
const SENDERS = 3;
/** Set by a sender that found no free slot. The owner then looks at every inbox. */
const OVERFLOWED = 4;
/** The remaining words are slots, each 0 or the id of an inbox that has mail. They save a look at the idle ones. */
const FIRST_SLOT = 5;
const WORDS = FIRST_SLOT + 16;

// The words of an object's shared state.
const REQUESTS = 0;
const ID = 1;
const INBOX_WORDS = 2;

/** How long to wait for a sender. One that takes longer was terminated half-way and will never wake. */
const SENDER_PATIENCE_MS = 5000;

/** At the descriptor limit there is no waker, and a wait ends this often instead. */
const LONGEST_WAIT_UNWOKEN_MS = 20;

/** A source of requests that posts nothing, and has to be looked at. */
export interface Alarm {
  /** Whether `deliver` has something to do. For a thread that asks very often, the answer may lag a little. */
  look(): boolean;
  /** `look`, unless one has only just been taken. */
  glance(): boolean;
  /** How many milliseconds a wait may last before the next look. */
  longestWait(): number;
  /** Cheap enough for every call of a busy thread, and so it may lag a little behind `look`. */
  deliver(): void;
}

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
  readonly #requests = new Int32Array(new SharedArrayBuffer(INBOX_WORDS * 4));
  readonly #carryOut: (requests: number) => void;

  constructor(kind: Kind, carryOut: (requests: number) => void) {
    const owner = openMailbox();
    this.#carryOut = carryOut;
    this.token = Object.freeze({ kind, thread: owner.state.buffer, requests: this.#requests.buffer });
    this.#requests[ID] = owner.add(this);
  }

  deliver(): void {
    const requests = Atomics.load(this.#requests, REQUESTS) && Atomics.exchange(this.#requests, REQUESTS, 0);
    if (requests !== 0) this.#carryOut(requests);
  }

  /** From now on the token does nothing. */
  close(): void {
    mailbox!.remove(this.#requests[ID], this);
  }
}

/** The waker for waits that have none of their own. While it is closed it is one that nothing triggers. */
class SpareWaker implements Waker {
  kind = 0;
  fd = -1;
  readFd = -1;
  #open: PollableWaker | undefined;

  /** Returns whether it is open. */
  open(): boolean {
    if (this.#open) return true;
    const waker = PollableWaker.open();
    if (typeof waker === "number") return false;
    this.#open = waker;
    ({ kind: this.kind, fd: this.fd, readFd: this.readFd } = waker);
    return true;
  }

  reset(): void {
    this.#open?.reset();
  }

  close(): void {
    this.#open?.close();
    this.#open = undefined;
    this.kind = 0;
    this.fd = this.readFd = -1;
  }
}

class Mailbox {
  readonly state = new Int32Array(new SharedArrayBuffer(WORDS * 4));
  alarm: Alarm | undefined;
  readonly #inboxes = new Map<number, Inbox<string>>();
  #lastId = 0;
  /** How many of the inboxes let the waker stay open between waits. */
  #keepers = 0;
  readonly #waker = new SpareWaker();
  #wakerRefused = false;
  #delivered = 0;

  constructor() {
    this.#listen();
    // A worker's descriptors outlive it.
    if (!isMainThread()) onThreadEnd(() => this.#waker.close());
  }

  /** Delivers while the thread idles in its event loop. `waitAsync` keeps no runtime alive, and needs no timer. */
  async #listen(): Promise<void> {
    for (;;) {
      await Atomics.waitAsync(this.state, POSTED, this.#delivered).value;
      this.deliver();
    }
  }

  /** Returns the inbox's id, which is never 0. */
  add(inbox: Inbox<string>): number {
    do this.#lastId = this.#lastId % MAX_INT + 1; while (this.#inboxes.has(this.#lastId));
    this.#inboxes.set(this.#lastId, inbox);
    if (keepsWaker(inbox)) this.#keepers++;
    return this.#lastId;
  }

  remove(id: number, inbox: Inbox<string>): void {
    if (this.#inboxes.get(id) !== inbox) return;
    this.#inboxes.delete(id);
    if (keepsWaker(inbox) && --this.#keepers === 0) this.#waker.close();
  }

  /** The waker to publish for a wait that has none of its own. It is good until `withdraw`. */
  waker(): SpareWaker {
    this.#wakerRefused = this.#inboxes.size > 0 && !this.#waker.open();
    return this.#waker;
  }

  /** How many milliseconds the coming wait may last before the thread has to look for itself. */
  longestWait(): number {
    if (this.#wakerRefused) return LONGEST_WAIT_UNWOKEN_MS;
    return this.alarm?.longestWait() ?? Infinity;
  }

  /** Blocks until there is mail or `timeout` milliseconds have passed. It needs no waker, and no signal ends it. */
  sleep(timeout: number): void {
    Atomics.wait(this.state, POSTED, this.#delivered, timeout);
  }

  deliver(): void {
    this.alarm?.deliver();
    const posted = Atomics.load(this.state, POSTED);
    if (posted === this.#delivered) return;
    this.#delivered = posted;
    this.#deliverPosted();
  }

  #deliverPosted(): void {
    for (let slot = FIRST_SLOT; slot < WORDS; slot++) {
      if (Atomics.load(this.state, slot) !== 0) this.#inboxes.get(Atomics.exchange(this.state, slot, 0))?.deliver();
    }
    if (Atomics.exchange(this.state, OVERFLOWED, 0) === 0) return;
    for (const inbox of this.#inboxes.values()) inbox.deliver();
  }

  /** Publishes the waker of a wait. Returns false if mail came first, in which case the wait must not block. */
  publish(waker: Waker): boolean {
    Atomics.store(this.state, WAKER_FD, waker.fd);
    Atomics.store(this.state, WAKER_KIND, waker.kind);
    return Atomics.load(this.state, POSTED) === this.#delivered && !this.alarm?.glance();
  }

  withdraw(): void {
    Atomics.store(this.state, WAKER_KIND, 0);
    for (let senders; (senders = Atomics.load(this.state, SENDERS)) > 0;) {
      if (Atomics.wait(this.state, SENDERS, senders, SENDER_PATIENCE_MS) === "timed-out") {
        Atomics.compareExchange(this.state, SENDERS, senders, 0);
      }
    }
    this.#wakerRefused = false;
    if (this.#keepers === 0) this.#waker.close();
  }
}

/** A thread's own inbox never closes, and a worker that is terminated runs no exit hook to close the waker. */
function keepsWaker(inbox: Inbox<string>): boolean {
  return inbox.token.kind !== "thread" || isMainThread();
}

/** This thread's mailbox, once something can reach the thread. A variable, because every wait tests it. */
export let mailbox: Mailbox | undefined;

/** Every copy of the library must wait on the same mailbox, so the copy that opens it sets the variable of each. */
const shared = threadState("mailbox", { mailbox, subscribers: [] as ((opened: Mailbox) => void)[] });
if (shared.mailbox) mailbox = shared.mailbox;
else shared.subscribers.push((opened) => mailbox = opened);

export function openMailbox(): Mailbox {
  if (shared.mailbox) return shared.mailbox;
  const opened = shared.mailbox = new Mailbox();
  for (const subscriber of shared.subscribers.splice(0)) subscriber(opened);
  return opened;
}

/** The sender's end of one shared object. */
export class Outbox {
  readonly #state: Int32Array;
  readonly #requests: Int32Array;

  constructor(token: ShareToken<string>, kind: string) {
    const isShared = (memory: unknown) => memory instanceof SharedArrayBuffer;
    if (token?.kind !== kind || !isShared(token.thread) || !isShared(token.requests)) {
      throw wrongArgument(token, "token", `what share() returned for a ${kind}`);
    }
    if (token.thread.byteLength !== WORDS * 4 || token.requests.byteLength !== INBOX_WORDS * 4) {
      throw new IllegalArgumentException("the token comes from another copy of @nio/channels, of a different version");
    }
    this.#state = new Int32Array(token.thread);
    this.#requests = new Int32Array(token.requests);
  }

  post(request: number): void {
    const state = this.#state;
    Atomics.or(this.#requests, REQUESTS, request);
    this.#nameAddressee();
    Atomics.add(state, POSTED, 1);
    Atomics.add(state, SENDERS, 1);
    const kind = Atomics.load(state, WAKER_KIND);
    if (kind !== 0) wake(kind, Atomics.load(state, WAKER_FD));
    if (Atomics.sub(state, SENDERS, 1) === 1) Atomics.notify(state, SENDERS);
    Atomics.notify(state, POSTED);
  }

  /** A slot that has the id already will do, because the owner empties a slot before it reads the requests. */
  #nameAddressee(): void {
    const id = this.#requests[ID];
    for (let slot = FIRST_SLOT; slot < WORDS; slot++) {
      const found = Atomics.compareExchange(this.#state, slot, 0, id);
      if (found === 0 || found === id) return;
    }
    Atomics.store(this.#state, OVERFLOWED, 1);
  }
}
