import { checkInstance, checkInteger, wrongArgument } from "../../spi/support/arguments.ts";
import { AsynchronousChannelGroup, type Executor } from "../../spi/asynchronous_channel_group.ts";
import {
  AsynchronousChannelProvider,
  type SystemAsynchronousChannelProvider,
} from "../../spi/asynchronous_channel_provider.ts";
import { IllegalChannelGroupException } from "../../spi/exceptions/mod.ts";
import { SelectorProvider } from "../../spi/selector_provider.ts";
import type { ProtocolFamily } from "../net/protocol_family.ts";
import type { AsynchronousServerSocketChannel } from "./asynchronous_server_socket_channel.ts";
import type { AsynchronousSocketChannel } from "./asynchronous_socket_channel.ts";
import { NativeGroup } from "./native_group.ts";
import { NativeAsynchronousServerSocketChannel } from "./native_server_channel.ts";
import { NativeAsynchronousSocketChannel } from "./native_socket_channel.ts";

function checkExecutor(value: unknown, name: string): void {
  if (value !== undefined && Object(value) !== value) throw wrongArgument(value, name, "an object, or left out");
}

/** The library's own provider. */
export class NativeAsynchronousChannelProvider extends AsynchronousChannelProvider
  implements SystemAsynchronousChannelProvider {
  readonly #defaultGroup: NativeGroup = new NativeGroup(this, true);

  constructor() {
    super();
  }

  openAsynchronousChannelGroup(
    first: number | Executor | undefined,
    second: Executor | number | undefined,
  ): AsynchronousChannelGroup {
    if (typeof first === "number") {
      checkInteger(first, "threads", 1);
      checkExecutor(second, "threadFactory");
    } else {
      checkExecutor(first, "executor");
      checkInteger(second, "initialSize");
    }
    return new NativeGroup(this);
  }

  openAsynchronousServerSocketChannel(
    group: AsynchronousChannelGroup | null,
    family?: ProtocolFamily,
  ): AsynchronousServerSocketChannel {
    return new NativeAsynchronousServerSocketChannel(
      this.#own(group),
      SelectorProvider.system().openServerSocketChannel(family),
    );
  }

  openAsynchronousSocketChannel(
    group: AsynchronousChannelGroup | null,
    family?: ProtocolFamily,
  ): AsynchronousSocketChannel {
    return new NativeAsynchronousSocketChannel(this.#own(group), SelectorProvider.system().openSocketChannel(family));
  }

  adoptAsynchronousServerSocketChannel(
    fd: number,
    group: AsynchronousChannelGroup | null,
  ): AsynchronousServerSocketChannel {
    return new NativeAsynchronousServerSocketChannel(
      this.#own(group),
      SelectorProvider.system().adoptServerSocketChannel(fd),
    );
  }

  adoptAsynchronousSocketChannel(fd: number, group: AsynchronousChannelGroup | null): AsynchronousSocketChannel {
    return new NativeAsynchronousSocketChannel(this.#own(group), SelectorProvider.system().adoptSocketChannel(fd));
  }

  #own(group: AsynchronousChannelGroup | null): NativeGroup {
    if (group === null) return this.#defaultGroup;
    checkInstance(group, AsynchronousChannelGroup, "group");
    if (!(group instanceof NativeGroup)) throw new IllegalChannelGroupException("the group is another provider's");
    group.ensureAccepting();
    return group;
  }
}
