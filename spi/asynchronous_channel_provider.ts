import type { AsynchronousServerSocketChannel } from "../channels/async/asynchronous_server_socket_channel.ts";
import type { AsynchronousSocketChannel } from "../channels/async/asynchronous_socket_channel.ts";
import type { ProtocolFamily } from "../channels/net/protocol_family.ts";
import { checkInstance } from "./support/arguments.ts";
import type { AsynchronousChannelGroup, Executor } from "./asynchronous_channel_group.ts";
import { markCopy } from "./support/copies.ts";

/** The provider of native asynchronous channels, which can also take over descriptors. */
export interface SystemAsynchronousChannelProvider extends AsynchronousChannelProvider {
  /** Does the work of `AsynchronousSocketChannel.adopt`. */
  adoptAsynchronousSocketChannel(fd: number, group: AsynchronousChannelGroup | null): AsynchronousSocketChannel;
  /** Does the work of `AsynchronousServerSocketChannel.adopt`. */
  adoptAsynchronousServerSocketChannel(
    fd: number,
    group: AsynchronousChannelGroup | null,
  ): AsynchronousServerSocketChannel;
}

let chooseSystem: () => SystemAsynchronousChannelProvider;
let system: SystemAsynchronousChannelProvider | undefined;
let replacement: AsynchronousChannelProvider | null = null;

/** Lets channels/ name the default, which this layer cannot import. */
export function setSystemAsynchronousChannelProvider(choose: () => SystemAsynchronousChannelProvider): void {
  chooseSystem = choose;
}

/** Makes asynchronous socket channels and their groups. Every static `open` without a group uses the current one. */
export abstract class AsynchronousChannelProvider {
  static {
    markCopy(this);
  }

  /** Creates a provider. */
  protected constructor() {}

  /** This thread's current provider. */
  static provider(): AsynchronousChannelProvider {
    return replacement ?? AsynchronousChannelProvider.system();
  }

  /** The library's own provider, whatever the current one is. */
  static system(): SystemAsynchronousChannelProvider {
    return system ??= chooseSystem();
  }

  /** Replaces this thread's current provider. With null, the library's own is used again. */
  static setProvider(provider: AsynchronousChannelProvider | null): void {
    replacement = provider === null
      ? null
      : checkInstance<AsynchronousChannelProvider>(provider, AsynchronousChannelProvider, "provider");
  }

  /** Opens a group, from a thread count and a thread factory or from an executor and an initial size. */
  abstract openAsynchronousChannelGroup(
    threadsOrExecutor: number | Executor | undefined,
    factoryOrInitialSize: Executor | number | undefined,
  ): AsynchronousChannelGroup;

  /** Opens an unbound server channel in a group, or with null in the default group. */
  abstract openAsynchronousServerSocketChannel(
    group: AsynchronousChannelGroup | null,
    family?: ProtocolFamily,
  ): AsynchronousServerSocketChannel;

  /** Opens an unconnected socket channel in a group, or with null in the default group. */
  abstract openAsynchronousSocketChannel(
    group: AsynchronousChannelGroup | null,
    family?: ProtocolFamily,
  ): AsynchronousSocketChannel;
}
