/** Receiving a datagram with its control messages. */
import { abi, linux } from "../../ffi/abi/mod.ts";
import { errnoName } from "../../ffi/errno.ts";
import { decodeFields, type QueuedError } from "../../ffi/net/control.ts";
import { askForFrameDetails, decodeFrameDetails, hasFrameDetails } from "../../ffi/net/frame_details.ts";
import { type Envelope, receiveMessage, type ReceiveMode } from "../../ffi/net/message.ts";
import type { Bytes } from "../../spi/channel.ts";
import { IllegalArgumentException, UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { checkBoolean } from "../../spi/support/arguments.ts";
import { checkOptions } from "../../spi/support/options.ts";
import { advance, bytesOf, positionOf, remainingOf } from "../buffer/remaining.ts";
import { type InetAddress, makeAddress } from "../net/inet_address.ts";
import type { DatagramDescriptor } from "./datagram_descriptor.ts";
import type { DatagramError, ReceivedMessage, ReceiveMessageOptions } from "./message.ts";

const KEYS = ["peek", "errors"];
export const AWAITED_RECEIVE_KEYS = [...KEYS, "signal", "timeout"];

/** `keys` are all that the user's call takes, for the message that refuses another. */
export function receiveModeOf(options: ReceiveMessageOptions | undefined, keys: readonly string[] = KEYS): ReceiveMode {
  if (options === undefined) return "take";
  const { peek = false, errors = false } = checkOptions(options, keys);
  checkBoolean(peek, "peek");
  if (!checkBoolean(errors, "errors")) return peek ? "peek" : "take";
  if (peek) throw new IllegalArgumentException("peek and errors cannot be combined: reading an error removes it");
  return "errors";
}

export function receiveMessageFrom(
  socket: DatagramDescriptor,
  blocking: boolean,
  target: Bytes,
  mode: ReceiveMode,
): ReceivedMessage | null {
  const bytes = bytesOf(target);
  if (mode === "errors") {
    checkErrorQueue(socket);
  } else {
    socket.start(blocking);
    socket.checkSingle();
    prepareFrames(socket);
  }
  for (;;) {
    const result = receiveMessage(socket.fd, bytes, positionOf(target), remainingOf(target), mode, socket.domain);
    if (typeof result !== "number") {
      advance(target, result.length);
      return decodeMessage(socket, result);
    }
    if (!socket.retryReceive(result, blocking && mode !== "errors")) return null;
  }
}

/** A family without an error queue may ignore the flag, and hand out an ordinary datagram. */
function checkErrorQueue(socket: DatagramDescriptor): void {
  socket.get();
  if (abi.os !== "linux") throw new UnsupportedOperationException("the error queue needs Linux");
  if (!socket.inet && socket.domain !== linux.constants.AF_PACKET) {
    throw new UnsupportedOperationException("only IP and packet channels have an error queue");
  }
}

/** Has a packet socket tell what Linux takes out of each frame. */
export function prepareFrames(socket: DatagramDescriptor): void {
  if (abi.os === "linux" && socket.domain === linux.constants.AF_PACKET) {
    socket.askedForDetails ??= askForFrameDetails(socket.fd);
  }
}

export function decodeMessage(socket: DatagramDescriptor, envelope: Envelope): ReceivedMessage {
  const { length, truncated, reported, name, controls, controlTruncated } = envelope;
  const { local, interfaceIndex, ttl, trafficClass, timestamp, error, undecoded } = decodeFields(controls);
  const sender = socket.senders.decode(name, 0, name.length);
  const message: ReceivedMessage = { length, truncated, sender, control: undecoded, controlTruncated };
  let originalLength = reported;
  const details = undecoded.find(hasFrameDetails);
  if (details) {
    const frame = decodeFrameDetails(details.data);
    originalLength = frame.originalLength;
    Object.assign(message, frame.tag);
    // A user who turned the option on expects to find its message.
    if (socket.askedForDetails) message.control = undecoded.filter((each) => each !== details);
  }
  if (originalLength > length) message.originalLength = originalLength;
  // Where it only repeats `length` it is not enumerable, so a whole datagram's message prints and compares as it always has.
  else if (!truncated) Object.defineProperty(message, "originalLength", { value: length, writable: true });
  if (local) {
    message.destination = destinationOf(local, interfaceIndex!);
    message.interfaceIndex = interfaceIndex;
  }
  if (ttl !== undefined) message.ttl = ttl;
  if (trafficClass !== undefined) message.trafficClass = trafficClass;
  if (timestamp !== undefined) message.timestamp = timestamp;
  if (error) message.error = decodeError(error);
  return message;
}

/** A server's datagrams mostly have one destination, and an address is dear to make. */
let last: { ip: Uint8Array; interfaceIndex: number; address: InetAddress } | undefined;

function destinationOf(ip: Uint8Array, interfaceIndex: number): InetAddress {
  const known = last?.interfaceIndex === interfaceIndex ? last.ip : null;
  if (known?.length === ip.length && known.every((byte, at) => byte === ip[at])) return last!.address;
  let address = makeAddress(ip);
  // With its scope, a link-local address can be sent from and to.
  if (address.isLinkLocalAddress()) address = makeAddress(ip, null, interfaceIndex);
  last = { ip, interfaceIndex, address };
  return address;
}

function decodeError({ errno, offender, ...rest }: QueuedError): DatagramError {
  return { code: errnoName(errno), offender: offender && makeAddress(offender.ip, null, offender.scope), ...rest };
}
