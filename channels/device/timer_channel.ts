import { E } from "../../ffi/abi/mod.ts";
import { openTimer, readExpirations, setTimer } from "../../ffi/poller/timerfd.ts";
import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import { refuseWaitOptions, type WaitOptions } from "../../spi/asynchronous_channel.ts";
import { checkTimeout } from "../../spi/support/arguments.ts";
import { UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { OP_READ } from "../../spi/selection_key.ts";
import { SelectorProvider } from "../../spi/selector_provider.ts";
import { checked } from "../../spi/support/system_error.ts";
import { checkInterrupt } from "../descriptor/byte_stream.ts";
import { Descriptor, READABLE } from "../descriptor/descriptor.ts";
import { retryWhenReady } from "../select/awaiting.ts";
import { DescriptorChannel } from "../select/descriptor_channel.ts";

const ONE_NANOSECOND = 1e-6;

function checkDuration(milliseconds: number, name: string): number {
  checkTimeout(milliseconds, name);
  return Math.min(milliseconds, Number.MAX_SAFE_INTEGER);
}

/**
 * A timer on the monotonic clock that a selector reports as readable when it has fired. Linux only.
 *
 * @example
 * ```ts
 * import { TimerChannel } from "@nio/channels";
 *
 * using timer = TimerChannel.open().schedule(5, 5);
 * timer.read(); // Blocks for 5 ms.
 * ```
 */
export class TimerChannel extends DescriptorChannel {
  readonly #descriptor: Descriptor;

  private constructor() {
    super(SelectorProvider.system());
    const fd = openTimer();
    if (fd === -E.ENOSYS) throw new UnsupportedOperationException("timer channels need Linux; use a select timeout");
    this.#descriptor = new Descriptor(this, checked(fd, "timerfd_create"));
  }

  /**
   * Opens a timer that is not running.
   *
   * @throws {UnsupportedOperationException} On macOS.
   */
  static open(): TimerChannel {
    return new TimerChannel();
  }

  /** `OP_READ`. */
  validOps(): number {
    return OP_READ;
  }

  /**
   * Fires after `delay` milliseconds, then every `period` unless that is 0. Fractions count. Replaces any schedule.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   */
  schedule(delay: number, period = 0): this {
    return this.#set(Math.max(checkDuration(delay, "delay"), ONE_NANOSECOND), checkDuration(period, "period"));
  }

  /**
   * Stops the timer, and forgets firings that have not been read.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   */
  cancel(): this {
    return this.#set(0, 0);
  }

  /**
   * How often the timer has fired since the last read. In blocking mode it waits for at least once.
   *
   * @throws {ClosedChannelException} If the channel is closed, before or meanwhile.
   */
  read(): number;
  read(extra?: unknown): number {
    refuseWaitOptions(extra);
    ensureOpen(this);
    if (this.isBlocking()) checkInterrupt(this.#descriptor);
    for (;;) {
      const result = readExpirations(this.fd());
      if (result !== -E.EAGAIN && result !== -E.EINTR) return checked(result, "read");
      if (!this.isBlocking()) return 0;
      this.#descriptor.wait(READABLE);
    }
  }

  /**
   * Reads like `read` once the timer has fired, in either blocking mode, while the event loop runs.
   *
   * @throws {AsynchronousCloseException} As a rejection, if the channel is closed meanwhile.
   */
  readAsync(options?: WaitOptions): Promise<number> {
    return retryWhenReady(this, OP_READ, () => this.read() || null, options);
  }

  /** Closes the descriptor. */
  protected implCloseSelectableChannel(): void {
    this.#descriptor.close();
  }

  #set(delay: number, period: number): this {
    checked(setTimer(this.fd(), delay, period), "timerfd_settime");
    return this;
  }
}
