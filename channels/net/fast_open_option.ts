/** TCP_FASTOPEN. Linux takes a queue length at any time; macOS takes 0 or 1, and only from a socket that listens. */
import { abi, C } from "../../ffi/abi/mod.ts";
import { isListening } from "../../ffi/net/listening.ts";
import { checkInteger, MAX_INT } from "../../spi/support/arguments.ts";
import { integerOption, NativeOption, type OptionTarget, type SocketOption } from "./socket_option.ts";

const NAME = "TCP_FASTOPEN";
const kernel = integerOption(NAME, [C.IPPROTO_TCP, C.TCP_FASTOPEN]);
const requested = new WeakMap<OptionTarget, number>();

export const fastOpenOption: SocketOption<number> = new NativeOption(NAME, (socket) => {
  if (abi.os !== "darwin") return kernel.get(socket);
  return requested.get(socket) ?? (isListening(socket.fd) ? kernel.get(socket) : 0);
}, (socket, length) => {
  if (abi.os !== "darwin") return kernel.set(socket, length);
  checkInteger(length, NAME, 0, MAX_INT);
  if (isListening(socket.fd)) kernel.set(socket, Math.min(length, 1));
  requested.set(socket, length);
});

/** Passes on what was asked for too early. */
export function afterListen(socket: OptionTarget): void {
  if (requested.get(socket)) kernel.set(socket, 1);
}
