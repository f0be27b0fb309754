import { AsynchronousChannelGroup } from "../../spi/asynchronous_channel_group.ts";
import type { AsynchronousChannelProvider } from "../../spi/asynchronous_channel_provider.ts";
import { after } from "../loop/reactor.ts";
import { soon } from "../loop/turns.ts";
import { ShutdownChannelGroupException } from "../../spi/exceptions/mod.ts";
import { millisecondsOf, type TimeUnit } from "../../spi/time_unit.ts";

interface Member {
  close(): void;
}

export class NativeGroup extends AsynchronousChannelGroup {
  /** Whether it is the provider's own group, which no program can shut down. */
  readonly isDefault: boolean;
  readonly #members = new Set<Member>();
  readonly #waiters = new Set<() => void>();
  #shutdown = false;
  #terminated = false;

  constructor(provider: AsynchronousChannelProvider, isDefault = false) {
    super(provider);
    this.isDefault = isDefault;
  }

  isShutdown(): boolean {
    return this.#shutdown;
  }

  isTerminated(): boolean {
    return this.#terminated;
  }

  shutdown(): void {
    this.#shutdown = true;
    this.#terminateIfEmpty();
  }

  shutdownNow(): void {
    this.shutdown();
    const errors = [];
    for (const member of this.#members) {
      try {
        member.close();
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length > 0) throw errors[0];
  }

  awaitTermination(timeout: number, unit: TimeUnit): Promise<boolean> {
    const delay = millisecondsOf(timeout, unit);
    if (this.#terminated) return Promise.resolve(true);
    return new Promise((resolve) => {
      const finish = () => {
        cancelTimer();
        this.#waiters.delete(finish);
        resolve(this.#terminated);
      };
      const cancelTimer = after(delay, finish);
      this.#waiters.add(finish);
    });
  }

  ensureAccepting(): void {
    if (this.#shutdown) throw new ShutdownChannelGroupException("the channel group has been shut down");
  }

  add(member: Member): void {
    this.#members.add(member);
  }

  remove(member: Member): void {
    this.#members.delete(member);
    this.#terminateIfEmpty();
  }

  #terminateIfEmpty(): void {
    if (!this.#shutdown || this.#members.size > 0) return;
    // Two turns: in the first, the handlers of the operations that closing failed may still be told.
    soon(() =>
      soon(() => {
        this.#terminated = true;
        for (const finish of this.#waiters) finish();
      })
    );
  }
}
