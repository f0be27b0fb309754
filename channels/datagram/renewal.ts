/**
 * On macOS, disconnecting clears a UDP socket's local address, so that it hears every interface, and it keeps the port,
 * so that it cannot be bound again. A new socket has to take its place, under the same descriptor.
 */
import { C } from "../../ffi/abi/mod.ts";
import { close } from "../../ffi/descriptor.ts";
import { allowLongDatagrams, replaceSocket } from "../../ffi/net/datagram.ts";
import { openSocket } from "../../ffi/net/socket.ts";
import { IOException, UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { socketError } from "../../spi/support/system_error.ts";
import type { OptionTarget, SocketOption } from "../net/socket_option.ts";
import type { DatagramDescriptor } from "./datagram_descriptor.ts";

/** Leaves the socket unbound and unconnected, with its options as they were. If it throws, nothing has changed. */
export function renewSocket(socket: DatagramDescriptor, options: Iterable<SocketOption>): void {
  const fd = openSocket(socket.domain, C.SOCK_DGRAM);
  if (fd < 0) throw socketError(fd, "socket");
  try {
    allowLongDatagrams(fd, socket.domain);
    for (const option of options) copyOption(option, socket, { fd, ipv6: socket.ipv6 });
    socket.renewWatchers();
    const result = replaceSocket(socket.fd, fd);
    if (result < 0) throw socketError(result, "dup2");
    socket.bound = false;
  } finally {
    close(fd);
  }
}

function copyOption(option: SocketOption, source: OptionTarget, target: OptionTarget): void {
  try {
    const value = option.get(source);
    if (value !== null && value !== option.get(target)) option.set(target, value);
  } catch (error) {
    // One that this platform or family lacks, or that can only be read, has nothing to carry over.
    if (!(error instanceof IOException || error instanceof UnsupportedOperationException)) throw error;
  }
}
