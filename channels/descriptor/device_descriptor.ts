import { E } from "../../ffi/abi/mod.ts";
import { type FileKind, identityOf } from "../../ffi/descriptor.ts";
import { pollMissesFifoClose, sharedCalls } from "../../ffi/device/shared_calls.ts";
import { hasHungUp, isPtyMaster, terminalCalls } from "../../ffi/device/terminal_calls.ts";
import { pipeCalls } from "../../ffi/file/pipe.ts";
import type { ByteCalls } from "../../ffi/io.ts";
import { FIFO_CHECK_MS } from "../../ffi/poller/select.ts";
import { now } from "../../ffi/thread/clock.ts";
import type { AbstractInterruptibleChannel } from "../../spi/abstract_interruptible_channel.ts";
import { systemError } from "../../spi/support/system_error.ts";
import { Descriptor, WRITABLE } from "./descriptor.ts";

/** Darwin's pipes, unlike its FIFOs, are on no device. */
function isFifo(fd: number): boolean {
  return !String(identityOf(fd)).startsWith("0:");
}

/** A descriptor that came from outside: a pipe, a FIFO, a terminal or anything else. */
export class DeviceDescriptor extends Descriptor {
  /** What moves its bytes without blocking. */
  readonly calls: ByteCalls;
  readonly #silentFifo: boolean;
  readonly #master: boolean;

  /** Unless it is `shared`, and so keeps its flags, the descriptor is non-blocking already. */
  constructor(channel: AbstractInterruptibleChannel, fd: number, kind: FileKind, shared: boolean) {
    super(channel, fd);
    this.mayBlock = shared && kind !== "file" && kind !== "block device";
    this.#silentFifo = kind === "pipe" && pollMissesFifoClose() && isFifo(fd);
    const calls = this.mayBlock ? sharedCalls(kind, this.#silentFifo) : pipeCalls;
    this.calls = kind === "character device" ? terminalCalls(fd, calls) : calls;
    this.#master = kind === "character device" && isPtyMaster(fd);
  }

  /** A FIFO on macOS counts as ready now and then, so that the caller's next try finds the other side's close. */
  protected override waitUntil(interest: number, deadline: number): boolean {
    // A transfer inside the kernel does not go through `calls`, and would wait for a slave that has gone.
    if (this.#master && interest === WRITABLE && hasHungUp(this.fd)) throw systemError(-E.EIO, "write");
    if (!this.#silentFifo) return super.waitUntil(interest, deadline);
    return super.waitUntil(interest, Math.min(deadline, now() + FIFO_CHECK_MS)) || now() < deadline;
  }
}

/** Standard input, output and error are shared with the runtime, whoever else has them. */
export function isStandardStream(fd: number): boolean {
  return fd <= 2;
}
