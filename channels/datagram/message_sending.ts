/** Sending a datagram with control messages. */
import { abi, E } from "../../ffi/abi/mod.ts";
import { isSubnetBroadcast } from "../../ffi/net/broadcast.ts";
import { type Control, encodeFields, joinControl, type PacketFields } from "../../ffi/net/control.ts";
import { CONTROL_SIZE, sendMessage } from "../../ffi/net/message.ts";
import type { Bytes } from "../../spi/channel.ts";
import { IllegalArgumentException, NotYetConnectedException } from "../../spi/exceptions/mod.ts";
import { checkBytes, checkInstance, checkInteger, MAX_INT, wrongArgument } from "../../spi/support/arguments.ts";
import { checkOptions } from "../../spi/support/options.ts";
import { socketError } from "../../spi/support/system_error.ts";
import { advance, bytesOf, positionOf, remainingOf } from "../buffer/remaining.ts";
import { lacksScope, SCOPE_REMEDY } from "../net/address_error.ts";
import { Inet6Address, InetAddress } from "../net/inet_address.ts";
import { ttlOption } from "../net/ip_options.ts";
import type { InetSocketAddress, SocketAddress } from "../net/socket_address.ts";
import type { SocketOption } from "../net/socket_option.ts";
import { StandardSocketOptions } from "../net/standard_socket_options.ts";
import { type DatagramDescriptor, NO_ROOM } from "./datagram_descriptor.ts";
import type { ControlMessage, SendMessageOptions } from "./message.ts";

const KEYS = ["to", "from", "interfaceIndex", "ttl", "trafficClass", "control"];
export const AWAITED_SEND_KEYS = [...KEYS, "signal", "timeout"];
const SYNONYMS = { hoplimit: "ttl", tos: "trafficClass", target: "to", source: "from" };

/** The checked options of one `sendMessage`. */
export class OutgoingMessage {
  readonly #socket: DatagramDescriptor;
  readonly #target: SocketAddress | null;
  readonly #control: Uint8Array;
  readonly #options: SendMessageOptions;
  /** macOS ignores a control message for IPv4's TTL, so there this option is changed around the call. */
  readonly #ttlOption: SocketOption<number> | undefined;
  readonly #ttl: number | undefined;

  /** `keys` are all that the user's call takes, for the message that refuses another. */
  constructor(socket: DatagramDescriptor, options: SendMessageOptions = {}, keys: readonly string[] = KEYS) {
    const { to, from, interfaceIndex, ttl, trafficClass, control } = checkOptions(options, keys, SYNONYMS);
    const messages = control === undefined ? [] : checkControl(control);
    this.#socket = socket;
    this.#options = { from, interfaceIndex, ttl, trafficClass, control: messages.slice() };
    this.#target = to === undefined ? socket.remote : socket.checkTarget(to);
    socket.get();
    if (!this.#target && socket.needsPeer) throw new NotYetConnectedException('give "to", or connect the channel');
    if (from !== undefined || interfaceIndex !== undefined || ttl !== undefined || trafficClass !== undefined) {
      if (!socket.inet) {
        throw new IllegalArgumentException("from, interfaceIndex, ttl and trafficClass are for IP only");
      }
      const host = (this.#target as InetSocketAddress).getAddress()!;
      const ipv6 = host instanceof Inet6Address || socket.ipv6 && host.isAnyLocalAddress();
      const fields = sourceFields(socket, from, interfaceIndex, ipv6);
      if (trafficClass !== undefined) fields.trafficClass = checkInteger(trafficClass, "trafficClass", 0, 255);
      if (ttl !== undefined) this.#ttl = checkInteger(ttl, "ttl", ipv6 ? 0 : 1, 255);
      if (ttl === undefined || ipv6 || abi.os === "linux") fields.ttl = ttl;
      else this.#ttlOption = host.isMulticastAddress() ? StandardSocketOptions.IP_MULTICAST_TTL : ttlOption;
      messages.unshift(...encodeFields(fields, ipv6));
    }
    this.#control = joinControl(messages);
    checkInteger(this.#control.length, "the size of the control messages", 0, CONTROL_SIZE);
  }

  /** The count, or NO_ROOM. */
  send(blocking: boolean, source: Bytes): number {
    const socket = this.#socket;
    const bytes = bytesOf(source);
    socket.start(blocking);
    const route = this.#target && socket.route(this.#target);
    for (;;) {
      const result = this.#call(bytes, positionOf(source), remainingOf(source), route);
      if (result >= 0) {
        advance(source, result);
        return result;
      }
      const { from, interfaceIndex } = this.#options;
      if (result === -E.EINVAL && from && !interfaceIndex && lacksScope(from)) {
        throw socketError(result, "sendmsg", `from ${from} ${SCOPE_REMEDY}`);
      }
      if (isFromBroadcast(result, from)) {
        const options = { ...this.#options, to: this.#target!, from: undefined };
        return new OutgoingMessage(socket, options).send(blocking, source);
      }
      if (!socket.retrySend(result, blocking, this.#target)) return NO_ROOM;
    }
  }

  #call(bytes: Uint8Array, offset: number, length: number, route: Uint8Array | null): number {
    const socket = this.#socket;
    const usual = this.#ttlOption?.get(socket);
    this.#ttlOption?.set(socket, this.#ttl!);
    const result = sendMessage(socket.fd, bytes, offset, length, route, this.#control);
    this.#ttlOption?.set(socket, usual!);
    return result;
  }
}

/** A subnet's broadcast address looks like any other, so the question waits until the kernel has refused it. */
export function isFromBroadcast(result: number, from: InetAddress | undefined): boolean {
  if (!from || from instanceof Inet6Address) return false;
  return (result === -E.ENETUNREACH || result === -E.EINVAL) && isSubnetBroadcast(from.getAddress());
}

/** The control data that sends the answer to a datagram from that datagram's destination. */
export function answerControl(socket: DatagramDescriptor, destination: InetAddress): Uint8Array {
  const ipv6 = destination instanceof Inet6Address;
  return joinControl(encodeFields(sourceFields(socket, destination, undefined, ipv6), ipv6));
}

function checkControl(control: readonly ControlMessage[]): Control[] {
  if (!Array.isArray(control)) throw wrongArgument(control, "control", "an array");
  return Array.from(control, (message) => {
    if (typeof message !== "object" || message === null) {
      throw wrongArgument(message, "each control message", "{ level, type, data }");
    }
    return {
      level: checkInteger(message.level, "level", 0, MAX_INT),
      type: checkInteger(message.type, "type", 0, MAX_INT),
      data: new Uint8Array(checkBytes(message.data, "data")),
    };
  });
}

function namesOneHost(address: InetAddress): boolean {
  if (address.isAnyLocalAddress() || address.isMulticastAddress()) return false;
  return address.getAddress().some((byte) => byte !== 0xff);
}

function sourceFields(
  socket: DatagramDescriptor,
  from: InetAddress | undefined,
  interfaceIndex: number | undefined,
  ipv6: boolean,
): PacketFields {
  if (from !== undefined) checkInstance(from, InetAddress, "from");
  if (interfaceIndex !== undefined) checkInteger(interfaceIndex, "interfaceIndex", 0, MAX_INT);
  if (from && namesOneHost(from)) {
    if (from instanceof Inet6Address !== ipv6) {
      throw new IllegalArgumentException(`from is ${from}, but the target is an ${ipv6 ? "IPv6" : "IPv4"} address`);
    }
    const scope = from instanceof Inet6Address && from.isLinkLocalAddress() ? from.getScopeId() : 0;
    return { local: from.getAddress(), interfaceIndex: interfaceIndex || scope };
  }
  // Given an interface alone, Linux would pick an IPv4 source anew, whatever the socket is bound to.
  const bound = interfaceIndex && !ipv6 && abi.os === "linux" ? socket.localAddress() : null;
  const host = (bound as InetSocketAddress | null)?.getAddress();
  return { local: host instanceof Inet6Address ? undefined : host?.getAddress(), interfaceIndex };
}
