import {
  AsynchronousCloseException,
  ClosedChannelException,
  UnsupportedOperationException,
} from "../../spi/exceptions/mod.ts";
import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import { Inbox, type ShareToken } from "../../spi/support/mailbox.ts";
import type { SocketOption } from "../net/socket_option.ts";
import { include, KeySet } from "../../spi/support/key_sets.ts";
import type { ServerSocketChannel } from "../socket/server_socket_channel.ts";
import type { SocketChannel } from "../socket/socket_channel.ts";
import type { Outcome } from "../loop/completion.ts";
import type { EngineSocket } from "./engine.ts";
import type { NativeGroup } from "./native_group.ts";

/** Options of the selectable channels that Java's asynchronous ones lack. */
const LEFT_OUT = ["SO_LINGER", "IP_TOS"];

/** The native channel under an asynchronous one, and its place in a group and an engine. */
export class GroupMember<Native extends SocketChannel | ServerSocketChannel> {
  readonly native: Native;
  readonly group: NativeGroup;
  readonly port: EngineSocket;
  #open = true;
  #inbox: Inbox<"channel"> | undefined;

  /** Owns `native` from now on, even if it throws. */
  constructor(group: NativeGroup, native: Native) {
    this.native = native;
    this.group = group;
    try {
      group.ensureAccepting();
      native.configureBlocking(false);
      this.port = group.engine.attach(native);
    } catch (error) {
      native.close();
      throw error;
    }
    group.add(this);
  }

  isOpen(): boolean {
    this.#inbox?.deliver();
    return this.#open;
  }

  /** An operation on a closed channel fails, where other mistakes throw. */
  failIfClosed(outcome: Outcome<never>): boolean {
    if (this.isOpen()) return false;
    outcome.fail(new ClosedChannelException("the channel is closed"));
    return true;
  }

  close(): void {
    if (!this.#open) return;
    this.#release();
    this.native.close();
  }

  detach(): number {
    ensureOpen(this);
    this.#release();
    return this.native.detach();
  }

  share(): ShareToken<"channel"> {
    this.#inbox ??= new Inbox("channel", () => this.close());
    if (!this.#open) this.#inbox.close();
    return this.#inbox.token;
  }

  supportedOptions(): ReadonlySet<SocketOption> {
    const options = new KeySet<SocketOption>();
    for (const option of this.native.supportedOptions()) {
      if (!LEFT_OUT.includes(option.name())) include(options, option);
    }
    return options;
  }

  /** Leaves every other check to the native channel. */
  checkOption<T>(option: SocketOption<T>): SocketOption<T> {
    if (!LEFT_OUT.includes(option?.name?.())) return option;
    throw new UnsupportedOperationException(`an asynchronous channel has no option ${option.name()}`);
  }

  #release(): void {
    this.#open = false;
    this.#inbox?.close();
    const reason = new AsynchronousCloseException("the channel was closed during the operation");
    this.port.cancel("input", reason);
    this.port.cancel("output", reason);
    this.port.close();
    this.group.remove(this);
  }
}
