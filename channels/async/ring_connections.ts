/**
 * Accepting and connecting: a direct call, and a poll in the ring if it would block. The ring's own accept takes a
 * connection that a close or an abort cannot put back, and its connect would not have begun when the method returns.
 */
import { READABLE, WRITABLE } from "../../ffi/poller/types.ts";
import type { SocketAddress } from "../net/socket_address.ts";
import type { ServerSocketChannel } from "../socket/server_socket_channel.ts";
import type { SocketChannel } from "../socket/socket_channel.ts";
import { tryConnect } from "./transfer.ts";
import { Operation } from "./ring_operation.ts";

export class Accept extends Operation<ServerSocketChannel, SocketChannel> {
  protected submit(server: ServerSocketChannel): void {
    const accepted = server.accept();
    if (accepted) this.complete(accepted);
    else this.poll(READABLE);
  }
}

export class Connect extends Operation<[SocketChannel, SocketAddress], void> {
  protected submit([channel, address]: [SocketChannel, SocketAddress]): void {
    if (tryConnect(channel, address)) this.complete();
    else this.poll(WRITABLE);
  }
}
