/** File reads and writes in the reactor's io_uring. The kernel gets mapped pages, which no collector can free. */
import { E } from "../../ffi/abi/mod.ts";
import { allocatePages, freePages, type Pages } from "../../ffi/file/mapping.ts";
import { READABLE } from "../../ffi/poller/types.ts";
import { NOT_SUBMITTED, type Ring, type RingRequest } from "../../ffi/ring/ring.ts";
import { Reactor, type Source } from "./reactor.ts";

/** Keeps the completion queue from overflowing, and bounds the memory. */
const MOST_IN_FLIGHT = 64;

/** The ring gives up where a thread would wait, if the descriptor is non-blocking. */
const NOT_DONE: number[] = [NOT_SUBMITTED, -E.EAGAIN, -E.EINTR];

export interface FileTransfer {
  readonly fd: number;
  readonly position: number;
  readonly length: number;
  /** What a write writes. It is good only during the call that starts the transfer, unless it is replaced by a copy. */
  source?: Uint8Array;
  /** Gets what a read has read, which is valid only during this call. Must not throw. */
  readonly receive?: (bytes: Uint8Array) => void;
  /** Once it is aborted, the transfer is given up if that can be, and keeps the thread alive no longer. */
  readonly abandoned?: AbortSignal;
}

let current: FileRing | undefined;

export class FileRing implements Source {
  readonly fd: number;
  polledFor = 0;
  readonly #reactor: Reactor;
  readonly #ring: Ring;
  readonly #queued: (() => void)[] = [];
  #inFlight = 0;
  #users = 0;
  /** Kept from the last transfer, because fresh pages cost more than the copy. */
  #spare: Pages | undefined;

  private constructor(reactor: Reactor, ring: Ring) {
    this.#reactor = reactor;
    this.#ring = ring;
    this.fd = ring.fd;
  }

  /** The thread's one, until `release`; undefined where there is no io_uring. */
  static acquire(): FileRing | undefined {
    if (!current) {
      const reactor = Reactor.acquire();
      const ring = reactor.ring();
      if (!ring) {
        reactor.release();
        return undefined;
      }
      current = new FileRing(reactor, ring);
    }
    current.#users++;
    return current;
  }

  release(): void {
    if (--this.#users > 0) return;
    current = undefined;
    if (this.#spare) freePages(this.#spare);
    this.#reactor.watch(this, 0);
    this.#reactor.release();
  }

  /**
   * Resolves to a count or -errno. Undefined, at once or later, means that another way must be found; `source` is still
   * good then.
   */
  transfer(transfer: FileTransfer): Promise<number | undefined> | undefined {
    const pages = this.#ring.refused ? undefined : this.#takePages(transfer.length);
    if (pages && transfer.source) pages.bytes.set(transfer.source);
    return pages && this.#run(transfer, pages);
  }

  dispatch(): void {
    this.#ring.reap();
    // While it is watched, the completions of socket reads wake the reactor too.
    this.#reactor.watch(this, this.#inFlight > 0 ? READABLE : 0);
  }

  async #run(transfer: FileTransfer, pages: Pages): Promise<number | undefined> {
    this.#users++;
    if (this.#inFlight === MOST_IN_FLIGHT) await new Promise<void>((resolve) => this.#queued.push(resolve));
    else this.#inFlight++;
    try {
      const result = transfer.abandoned?.aborted ? -E.ECANCELED : await this.#submit(transfer, pages);
      if (result > 0) transfer.receive?.(pages.bytes.subarray(0, result));
      if (!NOT_DONE.includes(result)) return result;
      transfer.source &&= pages.bytes.slice(0, transfer.length);
      return undefined;
    } finally {
      this.#givePages(pages);
      const next = this.#queued.shift();
      if (next) next();
      else this.#inFlight--;
      this.release();
    }
  }

  #submit({ fd, position, length, source, abandoned }: FileTransfer, pages: Pages): Promise<number> | number {
    const ring = this.#ring;
    const reactor = this.#reactor;
    if (reactor.watch(this, READABLE) < 0) return NOT_SUBMITTED;
    const { promise, resolve } = Promise.withResolvers<number>();
    const request: RingRequest = {
      complete(result) {
        abandoned?.removeEventListener("abort", cancel);
        if (!abandoned?.aborted) reactor.countWaits(-1, true);
        resolve(result);
      },
    };
    const id = ring.transfer(request, !source, fd, pages.address, length, position);
    const cancel = () => {
      reactor.countWaits(-1, true);
      ring.cancel(id);
      ring.submit();
    };
    reactor.countWaits(1, true);
    abandoned?.addEventListener("abort", cancel);
    ring.submit();
    return promise;
  }

  #takePages(length: number): Pages | undefined {
    const spare = this.#spare;
    if (spare && spare.bytes.length >= length) {
      this.#spare = undefined;
      return spare;
    }
    const pages = allocatePages(length);
    return typeof pages === "number" ? undefined : pages;
  }

  #givePages(pages: Pages): void {
    if (this.#spare) freePages(this.#spare);
    this.#spare = pages;
  }
}
