import type { DatagramChannel } from "../channels/datagram/datagram_channel.ts";
import type { ProtocolFamily } from "../channels/net/protocol_family.ts";
import type { Pipe, SinkChannel, SourceChannel } from "../channels/pipe/pipe.ts";
import type { ServerSocketChannel } from "../channels/socket/server_socket_channel.ts";
import type { SocketChannel } from "../channels/socket/socket_channel.ts";
import type { AbstractSelector } from "./abstract_selector.ts";
import { checkInstance } from "./support/arguments.ts";
import type { Channel } from "./channel.ts";
import { markCopy } from "./support/copies.ts";

/** The provider of native channels, which can also take over descriptors. */
export interface SystemSelectorProvider extends SelectorProvider {
  /** Does the work of `SocketChannel.adopt`. */
  adoptSocketChannel(fd: number): SocketChannel;
  /** Does the work of `ServerSocketChannel.adopt`. */
  adoptServerSocketChannel(fd: number): ServerSocketChannel;
  /** Does the work of `DatagramChannel.adopt`. */
  adoptDatagramChannel(fd: number): DatagramChannel;
  /** Does the work of `Pipe.SourceChannel.adopt`. */
  adoptSourceChannel(fd: number): SourceChannel;
  /** Does the work of `Pipe.SinkChannel.adopt`. */
  adoptSinkChannel(fd: number): SinkChannel;
}

let chooseSystem: () => SystemSelectorProvider;
let system: SystemSelectorProvider | undefined;
let replacement: SelectorProvider | null = null;

/** Lets mod.ts name the default, which this layer cannot import. */
export function setSystemSelectorProvider(choose: () => SystemSelectorProvider): void {
  chooseSystem = choose;
}

/**
 * Makes selectors and selectable channels. Every static `open` goes through the current one.
 *
 * @example
 * ```ts
 * import { PollSelectorProvider, Selector, SelectorProvider } from "@nio/channels";
 *
 * SelectorProvider.setProvider(new PollSelectorProvider());
 * using selector = Selector.open();
 * SelectorProvider.setProvider(null);
 * ```
 */
export abstract class SelectorProvider {
  static {
    markCopy(this);
  }

  /** Creates a provider. */
  protected constructor() {}

  /** This thread's current provider. */
  static provider(): SelectorProvider {
    return replacement ?? SelectorProvider.system();
  }

  /** The default provider: the one that `NIO_PROVIDER` names, or else the platform's best. */
  static system(): SystemSelectorProvider {
    return system ??= chooseSystem();
  }

  /** Replaces this thread's current provider; null restores the default. What is open stays as it is. */
  static setProvider(provider: SelectorProvider | null): void {
    replacement = provider === null ? null : checkInstance(provider, SelectorProvider, "provider");
  }

  /** Opens a selector. */
  abstract openSelector(): AbstractSelector;

  /** Opens a pipe. */
  abstract openPipe(): Pipe;

  /** Opens an unconnected socket channel. */
  abstract openSocketChannel(family?: ProtocolFamily): SocketChannel;

  /** Opens an unbound server channel. */
  abstract openServerSocketChannel(family?: ProtocolFamily): ServerSocketChannel;

  /** Opens an unbound datagram channel. */
  abstract openDatagramChannel(family?: ProtocolFamily): DatagramChannel;

  /** The socket that the process was started with, or null. */
  inheritedChannel(): Channel | null {
    return null;
  }
}
