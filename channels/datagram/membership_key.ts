import type { InetAddress } from "../net/inet_address.ts";
import type { NetworkChannel } from "../net/network_channel.ts";
import type { NetworkInterface } from "../net/network_interface.ts";

/** A channel that can join IP multicast groups. */
export interface MulticastChannel extends NetworkChannel {
  /** Joins a group on an interface, to hear everyone or only `source`. Joining again gives the same key. */
  join(group: InetAddress, networkInterface: NetworkInterface, source?: InetAddress): MembershipKey;
}

/**
 * A channel's membership of a multicast group.
 *
 * @example
 * ```ts
 * import { DatagramChannel, InetAddress, NetworkInterface, StandardProtocolFamily } from "@nio/channels";
 *
 * using channel = DatagramChannel.open(StandardProtocolFamily.INET);
 * const loopback = NetworkInterface.getByInetAddress(InetAddress.ofLiteral("127.0.0.1"))!;
 * using membership = channel.join(InetAddress.ofLiteral("239.1.2.3"), loopback);
 * membership.isValid(); // true
 * ```
 */
export abstract class MembershipKey implements Disposable {
  /** Whether the membership has neither been dropped nor lost its channel. */
  abstract isValid(): boolean;
  /**
   * Leaves the group. Datagrams already waiting can still be received.
   *
   * @throws {SocketException} If the system refuses.
   */
  abstract drop(): void;
  /**
   * Stops hearing one source.
   *
   * @throws {IllegalStateException} If the membership is source-specific, or has ended.
   * @throws {UnsupportedOperationException} On macOS, for an IPv4 group on a dual-stack channel.
   */
  abstract block(source: InetAddress): this;
  /**
   * Hears a blocked source again.
   *
   * @throws {IllegalStateException} If it is not blocked, or the membership has ended.
   */
  abstract unblock(source: InetAddress): this;
  /** The channel that joined. */
  abstract channel(): MulticastChannel;
  /** The group. */
  abstract group(): InetAddress;
  /** The interface. */
  abstract networkInterface(): NetworkInterface;
  /** The one source that is heard, or null for all. */
  abstract sourceAddress(): InetAddress | null;

  /** Leaves the group, for `using`. */
  [Symbol.dispose](): void {
    this.drop();
  }
}
