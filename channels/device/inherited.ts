/** The sockets that a process is started with: by inetd on standard input, or by systemd from descriptor 3 on. */
import { C } from "../../ffi/abi/mod.ts";
import {
  close,
  duplicate,
  duplicateOnto,
  fileStatus,
  identityOf,
  setCloseOnExec,
  setNonBlocking,
} from "../../ffi/descriptor.ts";
import { openFile } from "../../ffi/file/file.ts";
import { environmentVariable, isMainThread, processId } from "../../ffi/runtime/process.ts";
import { IllegalArgumentException, IllegalStateException } from "../../spi/exceptions/mod.ts";
import type { SelectableChannel } from "../../spi/selectable_channel.ts";
import { SelectorProvider, type SystemSelectorProvider } from "../../spi/selector_provider.ts";
import { checked } from "../../spi/support/system_error.ts";
import { descriptorOf, inspectDescriptor } from "../descriptor/descriptor.ts";
import { isStandardStream } from "../descriptor/device_descriptor.ts";
import { isOwned } from "../descriptor/ownership.ts";
import { PollableChannel } from "./pollable_channel.ts";

/** A descriptor that the service manager passed. */
export interface ActivatedChannel {
  /** The unit's `FileDescriptorName`, or "unknown". */
  readonly name: string;
  /** A server, socket or datagram channel, in blocking mode; a `PollableChannel` for anything else. */
  readonly channel: SelectableChannel;
}

/** Where the standard streams may be: Deno keeps copies of them among its first descriptors. */
const STARTUP_FDS = 64;
const FIRST_ACTIVATED_FD = 3;

let inherited: SelectableChannel | null | undefined;
let activated: ActivatedChannel[] | undefined;

/** The channel of the class that accepts `fd`, or null. */
function adoptSocket(provider: SystemSelectorProvider, fd: number): SelectableChannel | null {
  const { kind, blocking } = inspectDescriptor(fd);
  if (kind !== "socket") return null;
  for (const adopt of ["adoptServerSocketChannel", "adoptSocketChannel", "adoptDatagramChannel"] as const) {
    try {
      const channel: SelectableChannel = provider[adopt](fd);
      // The flags are the parent's too, and the console's if this is standard output.
      descriptorOf(channel)!.mayBlock = true;
      setNonBlocking(fd, !blocking);
      return channel.configureBlocking(true);
    } catch (error) {
      if (!(error instanceof IllegalArgumentException)) throw error;
    }
  }
  return null;
}

/** Whether `other` is on the same socket as `fd`, and belongs to no channel. */
function isCopy(other: number, fd: number): boolean {
  return !isOwned(other) && identityOf(other) === identityOf(fd);
}

/** Points these descriptors at /dev/null, since they would keep the connection open. */
function release(copies: number[]): void {
  const nothing = openFile("/dev/null", C.O_RDWR, 0);
  if (nothing < 0) return;
  for (const copy of copies) {
    duplicateOnto(nothing, copy);
    if (!isStandardStream(copy)) setCloseOnExec(copy);
  }
  close(nothing);
}

export function inheritedChannel(provider: SystemSelectorProvider): SelectableChannel | null {
  if (inherited !== undefined) return inherited;
  const status = fileStatus(0);
  if (typeof status === "number" || status.kind !== "socket") return inherited = null;
  // A duplicate, so that closing the channel does not leave descriptor 0 free for the next open.
  const fd = checked(duplicate(0), "fcntl", "standard input");
  try {
    const channel = inherited = adoptSocket(provider, fd);
    const copies = Array.from({ length: STARTUP_FDS }, (_, other) => other).filter((other) => isCopy(other, fd));
    descriptorOf(channel)?.addWatcher({
      unwatch() {
        // A channel that is being detached is still open.
        if (!channel!.isOpen()) release(copies.filter((other) => isCopy(other, fd)));
      },
    });
    return channel;
  } finally {
    if (!inherited) close(fd);
  }
}

/**
 * The channels that systemd's socket activation passed to this process, in order; none if it passed none.
 * Every call gives the same channels. On Deno it needs `--allow-env=LISTEN_PID,LISTEN_FDS,LISTEN_FDNAMES`.
 *
 * @throws {IllegalStateException} In a worker.
 * @throws {IOException} If a descriptor that `LISTEN_FDS` counts is not open.
 */
export function activatedChannels(): readonly ActivatedChannel[] {
  if (!isMainThread()) throw new IllegalStateException("activated channels belong to the main thread");
  const ours = environmentVariable("LISTEN_PID") === String(processId());
  const text = ours && environmentVariable("LISTEN_FDS") || "0";
  if (!/^\d{1,6}$/.test(text)) throw new IllegalArgumentException(`LISTEN_FDS must be a count, not "${text}"`);
  const names = environmentVariable("LISTEN_FDNAMES")?.split(":") ?? [];
  activated ??= [];
  while (activated.length < Number(text)) {
    const fd = FIRST_ACTIVATED_FD + activated.length;
    const channel = adoptSocket(SelectorProvider.system(), fd) ?? PollableChannel.adopt(fd);
    activated.push({ name: names[activated.length] || "unknown", channel });
  }
  return [...activated];
}
