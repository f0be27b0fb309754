import { UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { include, KeySet } from "../../spi/support/key_sets.ts";
import { descriptorOf, type Watcher } from "../descriptor/descriptor.ts";
import { type Registration, registrationOf, shareRegistration } from "../loop/registration.ts";
import type { SocketOption } from "../net/socket_option.ts";
import type { ServerSocketChannel } from "../socket/server_socket_channel.ts";
import type { SocketChannel } from "../socket/socket_channel.ts";
import type { NativeGroup } from "./native_group.ts";

/** Options of the selectable channels that Java's asynchronous ones lack. */
const LEFT_OUT = ["SO_LINGER", "IP_TOS"];

const members = new WeakMap<object, GroupMember<SocketChannel | ServerSocketChannel>>();

/** The non-blocking channel beneath one of the library's asynchronous ones. Closing either closes both. */
export function nativeChannelOf(channel: object): SocketChannel | ServerSocketChannel | undefined {
  return members.get(channel)?.native;
}

export function isInDefaultGroup(channel: object): boolean {
  return members.get(channel)?.group.isDefault ?? false;
}

/** The native channel under an asynchronous one, and its place in a group and in the reactor. */
export class GroupMember<Native extends SocketChannel | ServerSocketChannel> implements Watcher {
  readonly native: Native;
  readonly group: NativeGroup;
  readonly registration: Registration;

  /** Owns `native` from now on, even if it throws. */
  constructor(channel: object, group: NativeGroup, native: Native) {
    this.native = native;
    this.group = group;
    try {
      group.ensureAccepting();
      native.configureBlocking(false);
      this.registration = registrationOf(native)!;
    } catch (error) {
      native.close();
      throw error;
    }
    shareRegistration(channel, this.registration);
    members.set(channel, this);
    descriptorOf(native)!.addWatcher(this);
    group.add(native);
  }

  unwatch(): void {
    this.group.remove(this.native);
  }

  supportedOptions(): ReadonlySet<SocketOption> {
    const options = new KeySet<SocketOption>();
    for (const option of this.native.supportedOptions()) {
      if (!LEFT_OUT.includes(option.name())) include(options, option);
    }
    return options;
  }

  /** Leaves every other check to the native channel. */
  checkOption<T>(option: SocketOption<T>): SocketOption<T> {
    if (!LEFT_OUT.includes(option?.name?.())) return option;
    throw new UnsupportedOperationException(`an asynchronous channel has no option ${option.name()}`);
  }
}
