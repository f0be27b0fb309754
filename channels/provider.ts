/** The library's own providers. They differ only in their poller, and their channels work with each other's selectors. */
import { abi } from "../ffi/abi/mod.ts";
import { environmentVariable } from "../ffi/runtime/process.ts";
import { hasSymbol } from "../ffi/libc.ts";
import { openEpoll } from "../ffi/poller/epoll.ts";
import { openKqueue } from "../ffi/poller/kqueue.ts";
import { openPoll } from "../ffi/poller/poll.ts";
import type { OpenPoller } from "../ffi/poller/types.ts";
import type { AbstractSelector } from "../spi/abstract_selector.ts";
import type { Channel } from "../spi/channel.ts";
import { IllegalArgumentException, UnsupportedOperationException } from "../spi/exceptions/mod.ts";
import { SelectorProvider, type SystemSelectorProvider } from "../spi/selector_provider.ts";
import { systemError } from "../spi/support/system_error.ts";
import type { DatagramChannel } from "./datagram/datagram_channel.ts";
import { adoptDatagramChannel, openDatagramChannel } from "./datagram/factories.ts";
import type { ProtocolFamily } from "./net/protocol_family.ts";
import { adoptSinkChannel, adoptSourceChannel, NativePipe } from "./pipe/native_pipe.ts";
import type { Pipe, SinkChannel, SourceChannel } from "./pipe/pipe.ts";
import { NativeSelector } from "./select/native_selector.ts";
import {
  adoptServerSocketChannel,
  adoptSocketChannel,
  openServerSocketChannel,
  openSocketChannel,
} from "./socket/factories.ts";
import type { ServerSocketChannel } from "./socket/server_socket_channel.ts";
import type { SocketChannel } from "./socket/socket_channel.ts";
import { inheritedChannel } from "./device/inherited.ts";

const POLLERS: Record<"epoll" | "kqueue" | "poll", [open: OpenPoller, symbol: string]> = {
  epoll: [openEpoll, "epoll_create1"],
  kqueue: [openKqueue, "kqueue"],
  poll: [openPoll, "poll"],
};

/** What the three native providers have in common. */
export abstract class NativeSelectorProvider extends SelectorProvider implements SystemSelectorProvider {
  /** The mechanism that its selectors use. */
  readonly name: "epoll" | "kqueue" | "poll";

  /** Creates the provider for a mechanism. */
  protected constructor(name: "epoll" | "kqueue" | "poll") {
    super();
    this.name = name;
  }

  /** Opens a selector. Throws `UnsupportedOperationException` where the system lacks the mechanism. */
  openSelector(): AbstractSelector {
    const [open, symbol] = POLLERS[this.name];
    const poller = open();
    if (typeof poller !== "number") return new NativeSelector(this, poller);
    if (hasSymbol(symbol)) throw systemError(poller, symbol);
    throw new UnsupportedOperationException(`${abi.os} has no ${this.name}: use the default provider or poll`);
  }

  /** Opens a pipe. */
  openPipe(): Pipe {
    return new NativePipe(this);
  }

  /** Opens an unconnected socket channel. */
  openSocketChannel(family?: ProtocolFamily): SocketChannel {
    return openSocketChannel(this, family);
  }

  /** Opens an unbound server channel. */
  openServerSocketChannel(family?: ProtocolFamily): ServerSocketChannel {
    return openServerSocketChannel(this, family);
  }

  /** Opens an unbound datagram channel. */
  openDatagramChannel(family?: ProtocolFamily): DatagramChannel {
    return openDatagramChannel(this, family);
  }

  /** The socket on standard input, as inetd passes it, or null. Every call gives the same channel. */
  override inheritedChannel(): Channel | null {
    return inheritedChannel(this);
  }

  /** Does the work of `SocketChannel.adopt`. */
  adoptSocketChannel(fd: number): SocketChannel {
    return adoptSocketChannel(this, fd);
  }

  /** Does the work of `ServerSocketChannel.adopt`. */
  adoptServerSocketChannel(fd: number): ServerSocketChannel {
    return adoptServerSocketChannel(this, fd);
  }

  /** Does the work of `DatagramChannel.adopt`. */
  adoptDatagramChannel(fd: number): DatagramChannel {
    return adoptDatagramChannel(this, fd);
  }

  /** Does the work of `Pipe.SourceChannel.adopt`. */
  adoptSourceChannel(fd: number): SourceChannel {
    return adoptSourceChannel(this, fd);
  }

  /** Does the work of `Pipe.SinkChannel.adopt`. */
  adoptSinkChannel(fd: number): SinkChannel {
    return adoptSinkChannel(this, fd);
  }
}

/** Selectors on epoll: the default on Linux. */
export class EpollSelectorProvider extends NativeSelectorProvider {
  /** Creates the provider, which opens nothing yet. */
  constructor() {
    super("epoll");
  }
}

/** Selectors on kqueue: the default on macOS. */
export class KqueueSelectorProvider extends NativeSelectorProvider {
  /** Creates the provider, which opens nothing yet. */
  constructor() {
    super("kqueue");
  }
}

/** Selectors on poll(2), which works everywhere but looks at every key in every selection. */
export class PollSelectorProvider extends NativeSelectorProvider {
  /** Creates the provider, which opens nothing yet. */
  constructor() {
    super("poll");
  }
}

export function chooseSelectorProvider(): SystemSelectorProvider {
  const name = environmentVariable("NIO_PROVIDER") || (abi.os === "darwin" ? "kqueue" : "epoll");
  if (name === "epoll") return new EpollSelectorProvider();
  if (name === "kqueue") return new KqueueSelectorProvider();
  if (name === "poll") return new PollSelectorProvider();
  throw new IllegalArgumentException(`NIO_PROVIDER must be epoll, kqueue or poll, not "${name}"`);
}
