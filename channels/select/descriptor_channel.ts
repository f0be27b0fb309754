import { AbstractSelectableChannel } from "../../spi/abstract_selectable_channel.ts";
import { UnsupportedOperationException } from "../../spi/exceptions.ts";
import { type Descriptor, descriptorOf } from "./descriptor.ts";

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

  /** Nothing to do: blocking is a wait for readiness, which unlike a blocked call another thread can end. */
  protected implConfigureBlocking(_blocking: boolean): void {}
}

export function nativeDescriptor(channel: object): Descriptor {
  const descriptor = descriptorOf(channel);
  if (!descriptor) throw new UnsupportedOperationException("this provider's channels have no file descriptor");
  return descriptor;
}
