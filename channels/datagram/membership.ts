import { changeMembership, type MembershipChange } from "../../ffi/datagram.ts";
import { checkInstance } from "../../spi/arguments.ts";
import { IllegalArgumentException, IllegalStateException } from "../../spi/exceptions.ts";
import { printAsString } from "../../spi/inspect.ts";
import { socketError } from "../../spi/system_error.ts";
import { Inet6Address, InetAddress } from "../net/inet_address.ts";
import type { NativeSocket } from "../net/native_socket.ts";
import type { NetworkChannel } from "../net/network_channel.ts";
import { NetworkInterface } from "../net/network_interface.ts";

/** A channel that can join multicast groups. */
export interface MulticastChannel extends NetworkChannel {
  /** Joins a group on an interface, for all senders or for one `source`. Joining again gives the same key. */
  join(group: InetAddress, networkInterface: NetworkInterface, source?: InetAddress): MembershipKey;
}

/** A channel's membership of a multicast group. */
export abstract class MembershipKey {
  static {
    printAsString(this);
  }

  /** Creates a key. */
  protected constructor() {}

  /** True until the key is dropped or its channel closed. */
  abstract isValid(): boolean;
  /** Leaves the group. Dropping again does nothing. */
  abstract drop(): void;
  /** Stops datagrams from a source. Not for a source-specific membership. */
  abstract block(source: InetAddress): this;
  /** Undoes `block`. */
  abstract unblock(source: InetAddress): this;
  /** The channel. */
  abstract channel(): MulticastChannel;
  /** The group. */
  abstract group(): InetAddress;
  /** The interface. */
  abstract networkInterface(): NetworkInterface;
  /** The one source of a source-specific membership, or null. */
  abstract sourceAddress(): InetAddress | null;

  /** The group, the interface and any source. */
  toString(): string {
    const source = this.sourceAddress();
    return `<${this.group().getHostAddress()},${this.networkInterface().getName()}${
      source ? "," + source.getHostAddress() : ""
    }>`;
  }
}

function checkSource(source: unknown, group: InetAddress): InetAddress {
  const address = checkInstance<InetAddress>(source, InetAddress, "source");
  if (address.isAnyLocalAddress() || address.isMulticastAddress() || address.constructor !== group.constructor) {
    throw new IllegalArgumentException(`the source ${address} must be a unicast address of the group's family`);
  }
  return address;
}

/** The memberships of one channel. */
export class Memberships {
  readonly channel: MulticastChannel;
  readonly socket: NativeSocket;
  readonly keys = new Set<MembershipKey>();

  constructor(channel: MulticastChannel, socket: NativeSocket) {
    this.channel = channel;
    this.socket = socket;
  }

  join(group: InetAddress, on: NetworkInterface, source?: InetAddress): MembershipKey {
    if (!checkInstance<InetAddress>(group, InetAddress, "group").isMulticastAddress()) {
      throw new IllegalArgumentException(`${group} is not a multicast address`);
    }
    if (this.socket.unix || (group instanceof Inet6Address && !this.socket.ipv6)) {
      throw new IllegalArgumentException(`a channel of this family cannot join ${group}`);
    }
    checkInstance(on, NetworkInterface, "networkInterface");
    if (source !== undefined) checkSource(source, group);
    this.socket.get();
    for (const key of this.keys) {
      if (!key.group().equals(group) || !key.networkInterface().equals(on)) continue;
      if (!source !== !key.sourceAddress()) {
        throw new IllegalStateException("a channel cannot join one group both for all sources and for specific ones");
      }
      if (!source || source.equals(key.sourceAddress())) return key;
    }
    return new NativeMembershipKey(this, group, on, source ?? null);
  }
}

class NativeMembershipKey extends MembershipKey {
  readonly #owner: Memberships;
  readonly #group: InetAddress;
  readonly #interface: NetworkInterface;
  readonly #source: InetAddress | null;
  readonly #blocked = new Set<string>();

  constructor(owner: Memberships, group: InetAddress, on: NetworkInterface, source: InetAddress | null) {
    super();
    this.#owner = owner;
    this.#group = group;
    this.#interface = on;
    this.#source = source;
    this.#change("join", source);
    owner.keys.add(this);
  }

  isValid(): boolean {
    return this.#owner.keys.has(this) && this.#owner.channel.isOpen();
  }

  drop(): void {
    if (!this.isValid()) return;
    this.#owner.keys.delete(this);
    this.#change("drop", this.#source);
  }

  block(source: InetAddress): this {
    if (this.#source) throw new IllegalStateException("a source-specific membership cannot block sources");
    if (!this.isValid()) throw new IllegalStateException("the membership has ended");
    const name = checkSource(source, this.#group).getHostAddress();
    if (!this.#blocked.has(name)) this.#change("block", source);
    this.#blocked.add(name);
    return this;
  }

  unblock(source: InetAddress): this {
    const name = checkInstance<InetAddress>(source, InetAddress, "source").getHostAddress();
    if (!this.#blocked.has(name)) throw new IllegalStateException(`${name} is not blocked`);
    if (!this.isValid()) throw new IllegalStateException("the membership has ended");
    this.#change("unblock", source);
    this.#blocked.delete(name);
    return this;
  }

  channel(): MulticastChannel {
    return this.#owner.channel;
  }

  group(): InetAddress {
    return this.#group;
  }

  networkInterface(): NetworkInterface {
    return this.#interface;
  }

  sourceAddress(): InetAddress | null {
    return this.#source;
  }

  #change(change: MembershipChange, source: InetAddress | null): void {
    const { fd } = this.#owner.socket;
    const result = changeMembership(
      fd,
      change,
      this.#interface.getIndex(),
      this.#group.getAddress(),
      source?.getAddress(),
    );
    if (result < 0) throw socketError(result, "setsockopt", `${change} ${this}`);
  }
}
