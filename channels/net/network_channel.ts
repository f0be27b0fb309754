import type { Channel } from "../../spi/channel.ts";
import type { SocketAddress, SocketAddressLike } from "./socket_address.ts";
import type { SocketOption } from "./socket_option.ts";

/** A channel on a socket. */
export interface NetworkChannel extends Channel {
  /** Gives the socket a local address; null picks one. */
  bind(local: SocketAddressLike | null): this;
  /** The local address, or null while unbound. */
  getLocalAddress(): SocketAddress | null;
  /** Reads an option. */
  getOption<Value>(option: SocketOption<Value>): Value;
  /** Sets an option. */
  setOption<Value>(option: SocketOption<Value>, value: Value): this;
  /** The options that the channel takes. */
  supportedOptions(): ReadonlySet<SocketOption>;
}
