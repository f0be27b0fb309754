import { checkInstance } from "../../spi/support/arguments.ts";
import type { AsynchronousChannel } from "../../spi/asynchronous_channel.ts";
import { AsynchronousChannelGroup } from "../../spi/asynchronous_channel_group.ts";
import { AsynchronousChannelProvider } from "../../spi/asynchronous_channel_provider.ts";
import { UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { printAsString } from "../../spi/support/inspect.ts";
import type { ShareToken } from "../../spi/support/mailbox.ts";
import { setTimeoutOf, timeoutOf } from "../../spi/support/timeouts.ts";
import { ioctl } from "../descriptor/ioctl.ts";
import type { AddressOf, ProtocolFamily } from "../net/protocol_family.ts";
import type { SocketOption } from "../net/socket_option.ts";

export function providerOf(group: AsynchronousChannelGroup | null): AsynchronousChannelProvider {
  if (group === null) return AsynchronousChannelProvider.provider();
  return checkInstance<AsynchronousChannelGroup>(group, AsynchronousChannelGroup, "group").provider();
}

/** The group and the family among the arguments of `open`. */
export function openArguments(
  first: ProtocolFamily | AsynchronousChannelGroup | null,
  second: AsynchronousChannelGroup | null,
): [group: AsynchronousChannelGroup | null, family?: ProtocolFamily] {
  const isFamily = !(first instanceof AsynchronousChannelGroup) && typeof first?.name === "function";
  return isFamily ? [second, first] : [first as AsynchronousChannelGroup | null];
}

function notNative(): never {
  throw new UnsupportedOperationException("only the library's own channels have a descriptor or can be shared");
}

/** What asynchronous socket and server channels have in common. */
export abstract class AsynchronousNetworkChannel<Family extends ProtocolFamily = ProtocolFamily>
  implements AsynchronousChannel {
  readonly #provider: AsynchronousChannelProvider;

  static {
    printAsString(this);
  }

  /** Creates a channel. */
  protected constructor(provider: AsynchronousChannelProvider) {
    this.#provider = provider;
  }

  /** The provider that made the channel. */
  provider(): AsynchronousChannelProvider {
    return this.#provider;
  }

  /** Whether the channel is still open. */
  abstract isOpen(): boolean;

  /** Closes the channel, and fails its pending operations with `AsynchronousCloseException`. */
  abstract close(): void;

  /**
   * The address that the channel is bound to, or null.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   */
  abstract getLocalAddress(): AddressOf<Family> | null;

  /**
   * Sets a socket option.
   *
   * @throws {UnsupportedOperationException} If the channel has no such option.
   * @throws {IOException} If the channel is closed, or the system refuses.
   */
  abstract setOption<T>(option: SocketOption<T>, value: T): this;

  /**
   * The value of a socket option.
   *
   * @throws {UnsupportedOperationException} If the channel has no such option.
   * @throws {IOException} If the channel is closed, or the system refuses.
   */
  abstract getOption<T>(option: SocketOption<T>): T;

  /**
   * Limits each later wait of the channel to so many milliseconds. 0, the default, is no limit.
   * A call that reaches the limit fails with `SocketTimeoutException`. It has lost nothing, and the channel stays usable,
   * except after a connect.
   */
  setTimeout(milliseconds: number): this {
    setTimeoutOf(this, milliseconds);
    return this;
  }

  /** The limit that `setTimeout` has set. */
  getTimeout(): number {
    return timeoutOf(this);
  }

  /** The options that this channel has. */
  abstract supportedOptions(): ReadonlySet<SocketOption>;

  /**
   * The file descriptor, which the channel still owns.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   * @throws {UnsupportedOperationException} If the channel is another provider's.
   */
  fd(): number {
    return notNative();
  }

  /**
   * Closes the channel but not its descriptor, which the caller now owns and any thread can `adopt`.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   * @throws {UnsupportedOperationException} If the channel is another provider's.
   */
  detach(): number {
    return notNative();
  }

  /**
   * Calls ioctl(2) with the platform's request number, and returns its result. `argument` is a number, passed by value,
   * or the bytes of a struct, which get the kernel's answer. An array shorter than the request encodes is refused.
   *
   * @throws {IOException} If the kernel refuses, with its `code`.
   */
  ioctl(request: number, argument?: number | Uint8Array): number {
    return ioctl(this.fd(), request, argument);
  }

  /**
   * A token for `RemoteChannel.from`.
   *
   * @throws {UnsupportedOperationException} If the channel is another provider's.
   */
  share(): ShareToken<"channel"> {
    return notNative();
  }

  /** Closes the channel, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** The channel's class and state. */
  toString(): string {
    return `${this.constructor.name}[${this.isOpen() ? "open" : "closed"}]`;
  }
}
