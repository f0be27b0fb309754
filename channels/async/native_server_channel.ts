import {
  AcceptPendingException,
  IOException,
  NotYetBoundException,
  ShutdownChannelGroupException,
} from "../../spi/exceptions/mod.ts";
import type { ShareToken } from "../../spi/support/mailbox.ts";
import type { SocketAddress, SocketAddressLike } from "../net/socket_address.ts";
import type { SocketOption } from "../net/socket_option.ts";
import type { ServerSocketChannel } from "../socket/server_socket_channel.ts";
import type { SocketChannel } from "../socket/socket_channel.ts";
import { AsynchronousServerSocketChannel } from "./asynchronous_server_socket_channel.ts";
import type { AsynchronousSocketChannel } from "./asynchronous_socket_channel.ts";
import { Completion, type Outcome } from "../loop/completion.ts";
import { GroupMember } from "./group_member.ts";
import { PendingOperation } from "./pending_operation.ts";
import type { NativeGroup } from "./native_group.ts";
import { NativeAsynchronousSocketChannel } from "./native_socket_channel.ts";

export class NativeAsynchronousServerSocketChannel extends AsynchronousServerSocketChannel {
  readonly #member: GroupMember<ServerSocketChannel>;
  readonly #pending: PendingOperation<AsynchronousSocketChannel>;
  readonly #accepted: Outcome<SocketChannel> = {
    complete: (native) => this.#welcome(native),
    fail: (error) => this.#pending.fail(error),
  };
  #bound = false;

  constructor(group: NativeGroup, native: ServerSocketChannel) {
    super(group.provider());
    this.#member = new GroupMember(group, native);
    this.#pending = new PendingOperation(this.#member.port, "input");
  }

  bind(local: SocketAddressLike | null, backlog?: number): this {
    this.#member.native.bind(local, backlog);
    return this;
  }

  accept(...parameters: unknown[]): Promise<AsynchronousSocketChannel> {
    const completion = new Completion<AsynchronousSocketChannel>(parameters);
    if (this.#member.failIfClosed(completion)) return completion.returned!;
    if (!(this.#bound ||= this.getLocalAddress() !== null)) throw new NotYetBoundException("bind the channel first");
    this.#pending.ensureFree("accept", AcceptPendingException);
    if (!completion.failIfAborted()) {
      this.#pending.occupy(completion);
      this.#member.port.accept(this.#accepted);
      this.#pending.watch(0);
    }
    return completion.returned!;
  }

  isOpen(): boolean {
    return this.#member.isOpen();
  }

  close(): void {
    this.#member.close();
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
    return this.#member.detach();
  }

  override share(): ShareToken<"channel"> {
    return this.#member.share();
  }

  override toString(): string {
    return `AsynchronousServerSocketChannel[${this.isOpen() ? this.getLocalAddress() ?? "unbound" : "closed"}]`;
  }

  #welcome(native: SocketChannel): void {
    try {
      this.#pending.complete(new NativeAsynchronousSocketChannel(this.#member.group, native));
    } catch (cause) {
      this.#pending.fail(
        cause instanceof ShutdownChannelGroupException ? new IOException(cause.message, { cause }) : cause,
      );
    }
  }
}
