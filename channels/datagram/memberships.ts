import { changeMembership, filtersSources, type MembershipChange } from "../../ffi/net/multicast.ts";
import { checkInstance } from "../../spi/support/arguments.ts";
import {
  IllegalArgumentException,
  IllegalStateException,
  UnsupportedOperationException,
} from "../../spi/exceptions/mod.ts";
import { printAsString } from "../../spi/support/inspect.ts";
import { socketError } from "../../spi/support/system_error.ts";
import { Inet6Address, InetAddress } from "../net/inet_address.ts";
import type { NativeSocket } from "../net/native_socket.ts";
import { currentIndex, NetworkInterface } from "../net/network_interface.ts";
import { MembershipKey, type MulticastChannel } from "./membership_key.ts";

function checkSourceAddress(source: InetAddress, group: InetAddress): void {
  checkInstance(source, InetAddress, "source");
  if (source.isAnyLocalAddress() || source.isMulticastAddress()) {
    throw new IllegalArgumentException(`the source ${source} is not the address of one host`);
  }
  if (source instanceof Inet6Address !== group instanceof Inet6Address) {
    throw new IllegalArgumentException(`the source ${source} and the group ${group} are of different families`);
  }
}

/** The groups that one channel has joined. */
export class Memberships {
  readonly keys = new Set<NativeMembershipKey>();
  readonly channel: MulticastChannel;
  readonly socket: NativeSocket;

  constructor(channel: MulticastChannel, socket: NativeSocket) {
    this.channel = channel;
    this.socket = socket;
  }

  join(group: InetAddress, networkInterface: NetworkInterface, source?: InetAddress): MembershipKey {
    checkInstance(group, InetAddress, "group");
    if (!group.isMulticastAddress()) throw new IllegalArgumentException(`${group} is not a multicast address`);
    if (!this.socket.inet || group instanceof Inet6Address && !this.socket.ipv6) {
      throw new IllegalArgumentException(`a channel of this family cannot join ${group}`);
    }
    if (source !== undefined) checkSourceAddress(source, group);
    this.socket.get();
    const index = currentIndex(checkInstance(networkInterface, NetworkInterface, "networkInterface"));
    for (const key of this.keys) {
      if (!key.group().equals(group) || key.index !== index) continue;
      if ((key.sourceAddress() === null) !== (source === undefined)) {
        throw new IllegalStateException(`${group} cannot be joined both for all sources and for single ones`);
      }
      if (source === undefined || source.equals(key.sourceAddress())) return key;
    }
    const key = new NativeMembershipKey(this, group, networkInterface, index, source ?? null);
    this.keys.add(key);
    return key;
  }

  /** For a socket that has taken the place of the one that joined. */
  rejoin(): void {
    for (const key of this.keys) key.rejoin();
  }
}

class NativeMembershipKey extends MembershipKey {
  /** The interface's index at the time of joining. */
  readonly index: number;
  readonly #owner: Memberships;
  readonly #group: InetAddress;
  readonly #interface: NetworkInterface;
  readonly #source: InetAddress | null;
  #blocked: InetAddress[] = [];

  static {
    printAsString(this);
  }

  constructor(
    owner: Memberships,
    group: InetAddress,
    networkInterface: NetworkInterface,
    index: number,
    source: InetAddress | null,
  ) {
    super();
    this.index = index;
    this.#owner = owner;
    this.#group = group;
    this.#interface = networkInterface;
    this.#source = source;
    this.#change("join", source);
  }

  isValid(): boolean {
    return this.#owner.channel.isOpen() && this.#owner.keys.has(this);
  }

  drop(): void {
    if (!this.isValid()) return;
    this.#owner.keys.delete(this);
    this.#change("drop", this.#source);
  }

  block(source: InetAddress): this {
    if (this.#source) throw new IllegalStateException("a source-specific membership cannot block a source");
    if (this.#blocked.some((blocked) => blocked.equals(source))) return this;
    if (!this.isValid()) throw new IllegalStateException("the membership has ended");
    checkSourceAddress(source, this.#group);
    this.#change("block", source);
    this.#blocked.push(source);
    return this;
  }

  unblock(source: InetAddress): this {
    const others = this.#blocked.filter((blocked) => !blocked.equals(source));
    if (others.length === this.#blocked.length) throw new IllegalStateException("that source is not blocked");
    if (!this.isValid()) throw new IllegalStateException("the membership has ended");
    this.#change("unblock", source);
    this.#blocked = others;
    return this;
  }

  rejoin(): void {
    this.#change("join", this.#source);
    for (const source of this.#blocked) this.#change("block", source);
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

  override toString(): string {
    const source = this.#source ? `,${this.#source.getHostAddress()}` : "";
    return `<${this.#group.getHostAddress()},${this.#interface.getName()}${source}>`;
  }

  #change(change: MembershipChange, source: InetAddress | null): void {
    const { fd, ipv6 } = this.#owner.socket;
    if (source && !filtersSources(ipv6, this.#group.getAddress())) {
      throw new UnsupportedOperationException(
        "on macOS, filtering an IPv4 group's sources needs a channel of the INET family",
      );
    }
    const { index } = this;
    const result = changeMembership(fd, ipv6, change, index, this.#group.getAddress(), source?.getAddress() ?? null);
    if (result < 0) throw socketError(result, "setsockopt", `${change} ${this}`);
  }
}
