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
import { Endpoint } from "./group_member.ts";
import { Lane } from "./pending_operation.ts";
import type { NativeGroup } from "./native_group.ts";
import { NativeAsynchronousSocketChannel } from "./native_socket_channel.ts";

export class NativeAsynchronousServerSocketChannel extends AsynchronousServerSocketChannel {
  readonly #endpoint: Endpoint<ServerSocketChannel>;
  readonly #lane: Lane<AsynchronousSocketChannel>;
  readonly #accepted: Outcome<SocketChannel> = {
    complete: (native) => this.#welcome(native),
    fail: (error) => this.#lane.fail(error),
  };
  #bound = false;

  constructor(group: NativeGroup, native: ServerSocketChannel) {
    super(group.provider());
    this.#endpoint = new Endpoint(group, native);
    this.#lane = new Lane(this.#endpoint.port, "input");
  }

  bind(local: SocketAddressLike | null, backlog?: number): this {
    this.#endpoint.native.bind(local, backlog);
    return this;
  }

  accept(...parameters: unknown[]): Promise<AsynchronousSocketChannel> {
    const completion = new Completion<AsynchronousSocketChannel>(parameters);
    if (this.#endpoint.failIfClosed(completion)) return completion.returned!;
    if (!(this.#bound ||= this.getLocalAddress() !== null)) throw new NotYetBoundException("bind the channel first");
    this.#lane.ensureFree("accept", AcceptPendingException);
    if (!completion.failIfAborted()) {
      this.#lane.occupy(completion);
      this.#endpoint.port.accept(this.#accepted);
      this.#lane.watch(0);
    }
    return completion.returned!;
  }

  isOpen(): boolean {
    return this.#endpoint.isOpen();
  }

  close(): void {
    this.#endpoint.close();
  }

  getLocalAddress(): SocketAddress | null {
    return this.#endpoint.native.getLocalAddress();
  }

  setOption<T>(option: SocketOption<T>, value: T): this {
    this.#endpoint.native.setOption(this.#endpoint.checkOption(option), value);
    return this;
  }

  getOption<T>(option: SocketOption<T>): T {
    return this.#endpoint.native.getOption(this.#endpoint.checkOption(option));
  }

  supportedOptions(): ReadonlySet<SocketOption> {
    return this.#endpoint.supportedOptions();
  }

  override fd(): number {
    return this.#endpoint.native.fd();
  }

  override detach(): number {
    return this.#endpoint.detach();
  }

  override share(): ShareToken<"channel"> {
    return this.#endpoint.share();
  }

  override toString(): string {
    return `AsynchronousServerSocketChannel[${this.isOpen() ? this.getLocalAddress() ?? "unbound" : "closed"}]`;
  }

  #welcome(native: SocketChannel): void {
    try {
      this.#lane.complete(new NativeAsynchronousSocketChannel(this.#endpoint.group, native));
    } catch (cause) {
      this.#lane.fail(
        cause instanceof ShutdownChannelGroupException ? new IOException(cause.message, { cause }) : cause,
      );
    }
  }
}
