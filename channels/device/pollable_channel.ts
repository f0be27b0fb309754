import { close, duplicate, setCloseOnExec, setNonBlocking } from "../../ffi/descriptor.ts";
import { reopen } from "../../ffi/device/shared_calls.ts";
import { openPseudoTerminal } from "../../ffi/device/terminal.ts";
import { TerminalSettings } from "../../ffi/device/terminal_settings.ts";
import { openNonBlocking } from "../../ffi/file/file.ts";
import { ignoreFileSizeSignal } from "../../ffi/file/write_signals.ts";
import type { ByteCalls } from "../../ffi/io.ts";
import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import { checkInteger, checkPath, MAX_INT } from "../../spi/support/arguments.ts";
import type { WaitOptions } from "../../spi/asynchronous_channel.ts";
import type { Bytes, GatheringByteChannel, ScatteringByteChannel } from "../../spi/channel.ts";
import {
  IllegalArgumentException,
  NonReadableChannelException,
  NonWritableChannelException,
} from "../../spi/exceptions/mod.ts";
import { checkOps, OP_READ, OP_WRITE } from "../../spi/selection_key.ts";
import { SelectorProvider } from "../../spi/selector_provider.ts";
import { checked, fileError, systemError } from "../../spi/support/system_error.ts";
import { ByteStream } from "../descriptor/byte_stream.ts";
import { inspectDescriptor } from "../descriptor/descriptor.ts";
import { DeviceDescriptor, isStandardStream } from "../descriptor/device_descriptor.ts";
import { readAsync, writeAsync } from "../select/transfers.ts";
import { DescriptorChannel } from "../select/descriptor_channel.ts";
import { NativeTerminal, type Terminal } from "./terminal.ts";
import { openTunnel, type TunOptions } from "./tun.ts";

/** What `PollableChannel.openPty` returns. */
export interface Pty {
  /** The side of the keyboard and the screen. It reads -1 once every descriptor of the slave has closed. */
  readonly master: PollableChannel;
  /** The side of the program: give its `fd()` to a child process, then close it. */
  readonly slave: PollableChannel;
  /** The slave's path, such as "/dev/pts/3". */
  readonly path: string;
}

/** What `PollableChannel.openTun` returns. */
export interface TunChannel extends PollableChannel {
  /** The name of the interface, which the kernel may have chosen. */
  readonly interfaceName: string;
}

/** Whose flags a descriptor has: the channel's own, a stand-in's for a blocking one, or other programs' too. */
type Flags = "own" | "reopened" | "shared";

/**
 * Any descriptor as a selectable channel: a standard stream, a terminal, a FIFO, a TUN device, inotify. A regular file
 * counts as always ready. The channel starts in blocking mode. Its mode is its own: the shell, child processes and the
 * runtime's console see no change in a stream that they share with it.
 *
 * @example
 * ```ts
 * import { PollableChannel } from "@nio/channels";
 *
 * using output = PollableChannel.stdout();
 * output.write(new TextEncoder().encode("hello\n"));
 * ```
 */
export class PollableChannel extends DescriptorChannel implements ScatteringByteChannel, GatheringByteChannel {
  readonly #descriptor: DeviceDescriptor;
  readonly #stream: ByteStream;
  readonly #ops: number;
  readonly #flags: Flags;
  #terminal: Terminal | undefined;

  private constructor(fd: number, flags: Flags, calls?: ByteCalls) {
    super(SelectorProvider.system());
    const { kind, readable, writable } = inspectDescriptor(fd);
    if (kind === "directory") throw new IllegalArgumentException("a directory cannot be read or written as a channel");
    checked(setCloseOnExec(fd), "fcntl", `descriptor ${fd}`);
    if (writable && kind === "file") ignoreFileSizeSignal();
    this.#ops = (readable ? OP_READ : 0) | (writable ? OP_WRITE : 0);
    this.#flags = flags;
    this.#descriptor = new DeviceDescriptor(this, fd, kind, flags === "shared");
    this.#stream = new ByteStream(calls ?? this.#descriptor.calls);
  }

  /**
   * Takes ownership of a descriptor. One that blocks keeps its flags, at the price of a second call for each transfer.
   *
   * @throws {IOException} If `fd` is not open.
   */
  static adopt(fd: number): PollableChannel {
    return new PollableChannel(fd, inspectDescriptor(fd).blocking || isStandardStream(fd) ? "shared" : "own");
  }

  /**
   * A channel on the same file as `fd`, with a descriptor of its own. The original stays the caller's, flags and all.
   *
   * @throws {IOException} If `fd` is not open, or no descriptor is left.
   */
  static duplicate(fd: number): PollableChannel {
    checkInteger(fd, "fd", 0, MAX_INT);
    const copy = checked(duplicate(fd), "fcntl", `descriptor ${fd}`);
    const { kind, readable, writable, blocking } = inspectDescriptor(copy);
    const reopened = reopen(copy, kind, readable, writable);
    if (reopened < 0) return PollableChannel.#own(copy, "shared");
    close(copy);
    return PollableChannel.#own(reopened, blocking ? "reopened" : "own");
  }

  /**
   * Opens a FIFO or a device for `OP_READ`, `OP_WRITE` or both, without waiting for its other side. A FIFO with no
   * writer reads as ended, and one with no reader cannot be opened for `OP_WRITE` alone.
   *
   * @throws {FileSystemException} If the path cannot be opened, such as `NoSuchFileException`.
   */
  static open(path: string | URL, ops: number = OP_READ): PollableChannel {
    const name = checkPath(path);
    checkOps(checkInteger(ops, "ops", 1), OP_READ | OP_WRITE);
    const fd = openNonBlocking(name, (ops & OP_READ) !== 0, (ops & OP_WRITE) !== 0);
    if (fd < 0) throw fileError(fd, "open", name);
    return PollableChannel.#own(fd, "own");
  }

  /**
   * Opens a pseudo-terminal, which edits lines as UTF-8.
   *
   * @throws {IOException} If the system has none left.
   */
  static openPty(): Pty {
    const pty = openPseudoTerminal();
    if (typeof pty === "number") throw systemError(pty, "open", "/dev/ptmx");
    const [master, slave] = [new PollableChannel(pty.master, "own"), new PollableChannel(pty.slave, "shared")];
    return { master, slave, path: pty.path };
  }

  /**
   * Makes a network interface whose packets this channel reads and writes, one for each call and with no header of the
   * driver's. With the name "" the kernel picks one; on macOS any other is "utun" and a number. Without an `address`
   * the interface starts down. It goes when the channel closes, unless it was made beforehand, as by `ip tuntap add`.
   *
   * @throws {IOException} Without CAP_NET_ADMIN (on macOS, root), or if the name is taken.
   * @throws {UnsupportedOperationException} If the system has no such devices. macOS takes none of the options.
   */
  static openTun(name: string, options?: TunOptions): TunChannel {
    const tunnel = openTunnel(name, options);
    return Object.assign(new PollableChannel(tunnel.fd, "own", tunnel.calls), { interfaceName: tunnel.name });
  }

  /**
   * A channel on standard input, as `duplicate(0)` gives.
   *
   * @throws {IOException} If the stream is closed, or no descriptor is left.
   */
  static stdin(): PollableChannel {
    return PollableChannel.duplicate(0);
  }

  /**
   * A channel on standard output, as `duplicate(1)` gives.
   *
   * @throws {IOException} If the stream is closed, or no descriptor is left.
   */
  static stdout(): PollableChannel {
    return PollableChannel.duplicate(1);
  }

  /**
   * A channel on standard error, as `duplicate(2)` gives.
   *
   * @throws {IOException} If the stream is closed, or no descriptor is left.
   */
  static stderr(): PollableChannel {
    return PollableChannel.duplicate(2);
  }

  static #own(fd: number, flags: Flags): PollableChannel {
    try {
      return new PollableChannel(fd, flags);
    } catch (error) {
      close(fd);
      throw error;
    }
  }

  /** `OP_READ`, `OP_WRITE` or both, as the descriptor was opened. */
  validOps(): number {
    return this.#ops;
  }

  /**
   * Reads into a buffer, or into several. Returns the count, or -1 at the end of the stream.
   *
   * @throws {NonReadableChannelException} If the descriptor is not open for reading.
   * @throws {IOException} If the read fails, or the channel is closed.
   */
  read(targets: Bytes | readonly Bytes[], offset?: number, length?: number): number {
    ensureOpen(this);
    if (!(this.#ops & OP_READ)) throw new NonReadableChannelException("the descriptor is not open for reading");
    return this.#stream.read(this.#descriptor, this.isBlocking(), targets, offset, length);
  }

  /**
   * Writes a buffer, or several. Returns the count.
   *
   * @throws {NonWritableChannelException} If the descriptor is not open for writing.
   * @throws {IOException} If the write fails, as with `EPIPE` when no reader is left, or the channel is closed.
   */
  write(sources: Bytes | readonly Bytes[], offset?: number, length?: number): number {
    ensureOpen(this);
    if (!(this.#ops & OP_WRITE)) throw new NonWritableChannelException("the descriptor is not open for writing");
    return this.#stream.write(this.#descriptor, this.isBlocking(), sources, offset, length);
  }

  /**
   * Reads like `read` once there is something to read, in either blocking mode, while the event loop runs.
   *
   * @throws {AsynchronousCloseException} As a rejection, if the channel is closed meanwhile.
   */
  readAsync(targets: Bytes | readonly Bytes[], options?: WaitOptions): Promise<number> {
    return readAsync(this, targets, options);
  }

  /**
   * Writes what fits once there is room, in either blocking mode, while the event loop runs. Resolves to the count.
   *
   * @throws {AsynchronousCloseException} As a rejection, if the channel is closed meanwhile.
   */
  writeAsync(sources: Bytes | readonly Bytes[], options?: WaitOptions): Promise<number> {
    return writeAsync(this, sources, options);
  }

  /**
   * Whether the channel is on a terminal or a serial port.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   */
  isTerminal(): boolean {
    return typeof TerminalSettings.read(this.fd()) !== "number";
  }

  /**
   * The mode, size and speed of the terminal that the channel is on.
   *
   * @throws {IOException} With the code `ENOTTY`, if it is on something else.
   */
  terminal(): Terminal {
    ensureOpen(this);
    return this.#terminal ??= new NativeTerminal(this.#descriptor);
  }

  /**
   * Closes the channel but not its descriptor, which blocks if the original did.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   */
  override detach(): number {
    if (this.#flags === "reopened") checked(setNonBlocking(this.fd(), false), "fcntl");
    return this.#descriptor.detach();
  }

  /** Restores a terminal's settings and closes the descriptor. */
  protected implCloseSelectableChannel(): void {
    this.#descriptor.close();
  }
}
