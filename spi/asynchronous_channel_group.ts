import { checkInteger } from "./support/arguments.ts";
import { AsynchronousChannelProvider } from "./asynchronous_channel_provider.ts";
import { printAsString } from "./support/inspect.ts";
import type { TimeUnit } from "./time_unit.ts";

/** Stands for Java's `ExecutorService` or `ThreadFactory`. It is never used: handlers run on the owning thread. */
export type Executor = object;

/**
 * Asynchronous socket channels that are shut down together.
 *
 * @example
 * ```ts
 * import { AsynchronousChannelGroup, AsynchronousSocketChannel, TimeUnit } from "@nio/channels";
 *
 * const group = AsynchronousChannelGroup.withThreadPool();
 * const channel = AsynchronousSocketChannel.open(group);
 * group.shutdownNow();
 * console.log(await group.awaitTermination(1, TimeUnit.SECONDS), channel.isOpen()); // true false
 * ```
 */
export abstract class AsynchronousChannelGroup {
  readonly #provider: AsynchronousChannelProvider;

  static {
    printAsString(this);
  }

  /** Creates a group. */
  protected constructor(provider: AsynchronousChannelProvider) {
    this.#provider = provider;
  }

  /** Opens a group. `threads` must be positive, and has no other effect. */
  static withFixedThreadPool(threads: number, threadFactory?: Executor): AsynchronousChannelGroup {
    checkInteger(threads, "threads");
    return AsynchronousChannelProvider.provider().openAsynchronousChannelGroup(threads, threadFactory);
  }

  /** Opens a group. The arguments have no effect. */
  static withCachedThreadPool(executor?: Executor, initialSize = 0): AsynchronousChannelGroup {
    return AsynchronousChannelProvider.provider().openAsynchronousChannelGroup(executor, initialSize);
  }

  /** Opens a group. The argument has no effect. */
  static withThreadPool(executor?: Executor): AsynchronousChannelGroup {
    return AsynchronousChannelProvider.provider().openAsynchronousChannelGroup(executor, 0);
  }

  /** The provider that made the group. */
  provider(): AsynchronousChannelProvider {
    return this.#provider;
  }

  /** Whether the group refuses new channels. */
  abstract isShutdown(): boolean;

  /** Whether the group is shut down, its channels are closed and their handlers have run. */
  abstract isTerminated(): boolean;

  /** Refuses new channels from now on. The group terminates when the last one is closed. */
  abstract shutdown(): void;

  /** Shuts the group down and closes its channels. */
  abstract shutdownNow(): void;

  /** Resolves to true when the group has terminated, or to false after the timeout. */
  abstract awaitTermination(timeout: number, unit: TimeUnit): Promise<boolean>;

  /** Calls `shutdownNow`, for `using`. */
  [Symbol.dispose](): void {
    this.shutdownNow();
  }

  /** The group's state. */
  toString(): string {
    if (this.isTerminated()) return "AsynchronousChannelGroup[terminated]";
    return `AsynchronousChannelGroup[${this.isShutdown() ? "shut down" : "open"}]`;
  }
}
