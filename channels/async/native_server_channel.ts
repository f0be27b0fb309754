import {
  AcceptPendingException,
  IOException,
  NotYetBoundException,
  ShutdownChannelGroupException,
} from "../../spi/exceptions/mod.ts";
import type { ShareToken } from "../../spi/support/mailbox.ts";
import { timeoutOf } from "../../spi/support/timeouts.ts";
import { READABLE } from "../descriptor/descriptor.ts";
import { Completion } from "../loop/completion.ts";
import { attemptNow, Operation } from "../loop/operation.ts";
import type { SocketAddress, SocketAddressLike } from "../net/socket_address.ts";
import type { SocketOption } from "../net/socket_option.ts";
import type { ServerSocketChannel } from "../socket/server_socket_channel.ts";
import { AsynchronousServerSocketChannel } from "./asynchronous_server_socket_channel.ts";
import type { AsynchronousSocketChannel } from "./asynchronous_socket_channel.ts";
import { GroupMember } from "./group_member.ts";
import type { NativeGroup } from "./native_group.ts";
import { NativeAsynchronousSocketChannel } from "./native_socket_channel.ts";

export class NativeAsynchronousServerSocketChannel extends AsynchronousServerSocketChannel {
  readonly #member: GroupMember<ServerSocketChannel>;
  #bound = false;

  constructor(group: NativeGroup, native: ServerSocketChannel) {
    super(group.provider());
    this.#member = new GroupMember(this, group, native);
  }

  bind(local: SocketAddressLike | null, backlog?: number): this {
    this.#member.native.bind(local, backlog);
    return this;
  }

  accept(...parameters: unknown[]): Promise<AsynchronousSocketChannel> {
    const completion = new Completion<AsynchronousSocketChannel>(parameters);
    if (completion.failIfClosed(this)) return completion.returned!;
    if (!(this.#bound ||= this.getLocalAddress() !== null)) throw new NotYetBoundException("bind the channel first");
    const { registration } = this.#member;
    if (registration.hasQueue(READABLE)) throw new AcceptPendingException("another accept is still pending");
    if (completion.failIfAborted()) return completion.returned!;
    completion.limitTo(timeoutOf(this));
    const attempt = () => this.#acceptNow();
    if (!attemptNow(attempt, completion)) new Operation(registration, READABLE, attempt, completion).wait();
    return completion.returned!;
  }

  isOpen(): boolean {
    return this.#member.native.isOpen();
  }

  close(): void {
    this.#member.native.close();
  }

  getLocalAddress(): SocketAddress | null {
    return this.#member.native.getLocalAddress();
  }

  setOption<T>(option: SocketOption<T>, value: T): this {
    this.#member.native.setOption(this.#member.checkOption(option), value);
    return this;
  }

  getOption<T>(option: SocketOption<T>): T {
    return this.#member.native.getOption(this.#member.checkOption(option));
  }

  supportedOptions(): ReadonlySet<SocketOption> {
    return this.#member.supportedOptions();
  }

  override fd(): number {
    return this.#member.native.fd();
  }

  override detach(): number {
    return this.#member.native.detach();
  }

  override share(): ShareToken<"channel"> {
    return this.#member.native.share();
  }

  override toString(): string {
    return `AsynchronousServerSocketChannel[${this.isOpen() ? this.getLocalAddress() ?? "unbound" : "closed"}]`;
  }

  #acceptNow(): AsynchronousSocketChannel | undefined {
    const accepted = this.#member.native.accept() ?? undefined;
    try {
      return accepted && new NativeAsynchronousSocketChannel(this.#member.group, accepted);
    } catch (cause) {
      throw cause instanceof ShutdownChannelGroupException ? new IOException(cause.message, { cause }) : cause;
    }
  }
}
