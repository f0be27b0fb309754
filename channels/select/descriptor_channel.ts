import { AbstractSelectableChannel } from "../../spi/abstract_selectable_channel.ts";
import type { WaitOptions } from "../../spi/asynchronous_channel.ts";
import { nativeDescriptor } from "../descriptor/descriptor.ts";
import { ioctl } from "../descriptor/ioctl.ts";
import { whenReady } from "./awaiting.ts";

/** A selectable channel that, when it is the library's own, stands on a file descriptor. */
export abstract class DescriptorChannel extends AbstractSelectableChannel {
  /**
   * The file descriptor, which the channel still owns. It is non-blocking whatever the channel's mode,
   * unless its flags are shared with other programs, as those of a standard stream can be.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   */
  fd(): number {
    return nativeDescriptor(this).get();
  }

  /**
   * Closes the channel but not its descriptor, which the caller now owns and any thread can `adopt`.
   *
   * @throws {ClosedChannelException} If the channel is closed already.
   */
  detach(): number {
    return nativeDescriptor(this).detach(this.isBlocking());
  }

  /**
   * Calls ioctl(2) with the platform's request number, and returns its result. `argument` is a number, passed by value,
   * or the bytes of a struct, which get the kernel's answer. An array shorter than the request encodes is refused.
   *
   * @throws {IOException} If the kernel refuses, with its `code`: `ENOTTY` for a request that the descriptor lacks.
   */
  ioctl(request: number, argument?: number | Uint8Array): number {
    return ioctl(this.fd(), request, argument);
  }

  /**
   * Resolves to those of `ops` that the channel is ready for, as soon as there is one. It needs no selector, works in
   * either blocking mode and leaves the event loop running.
   *
   * @throws {AsynchronousCloseException} As a rejection, if the channel is closed meanwhile.
   */
  whenReady(ops: number, options?: WaitOptions): Promise<number> {
    return whenReady(this, ops, options);
  }

  /** Nothing to do: blocking is a wait for readiness, which unlike a blocked call another thread can end. */
  protected implConfigureBlocking(_blocking: boolean): void {}
}
