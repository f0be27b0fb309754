import { AbstractSelectableChannel } from "../../spi/abstract_selectable_channel.ts";
import type { AbortOptions } from "../../spi/asynchronous_channel.ts";
import { nativeDescriptor } from "../descriptor/descriptor.ts";
import { whenReady } from "./awaiting.ts";

/** A selectable channel that, when it is the library's own, stands on a file descriptor. */
export abstract class DescriptorChannel extends AbstractSelectableChannel {
  /** The file descriptor, which the channel still owns. It is non-blocking whatever the channel's mode. */
  fd(): number {
    return nativeDescriptor(this).get();
  }

  /** Closes the channel but not its descriptor, which the caller now owns and any thread can `adopt`. */
  detach(): number {
    return nativeDescriptor(this).detach(this.isBlocking());
  }

  /**
   * Resolves to those of `ops` that the channel is ready for, as soon as there is one. It needs no selector, works in
   * either blocking mode and leaves the event loop running. A close rejects it with `AsynchronousCloseException`.
   */
  whenReady(ops: number, options?: AbortOptions): Promise<number> {
    return whenReady(this, ops, options);
  }

  /** Nothing to do: blocking is a wait for readiness, which unlike a blocked call another thread can end. */
  protected implConfigureBlocking(_blocking: boolean): void {}
}
