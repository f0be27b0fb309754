import { openPipe, setCloseOnExec } from "../../ffi/descriptor.ts";
import { pipeCalls } from "../../ffi/file/pipe.ts";
import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import type { Bytes } from "../../spi/channel.ts";
import { IllegalArgumentException } from "../../spi/exceptions/mod.ts";
import type { SelectorProvider } from "../../spi/selector_provider.ts";
import { checked, systemError } from "../../spi/support/system_error.ts";
import { ByteStream } from "../descriptor/byte_stream.ts";
import { Descriptor, inspectDescriptor, takeOver } from "../descriptor/descriptor.ts";
import { DeviceDescriptor, isStandardStream } from "../descriptor/device_descriptor.ts";
import { Pipe, SinkChannel, SourceChannel } from "./pipe.ts";

const ownStream = new ByteStream(pipeCalls);

/** The descriptor of a pipe's end, and what moves its bytes. One that is `adopted` may be a FIFO or a standard stream. */
function openEnd(channel: SourceChannel | SinkChannel, fd: number, adopted: boolean): [Descriptor, ByteStream] {
  if (!adopted) return [new Descriptor(channel, fd), ownStream];
  const shared = isStandardStream(fd);
  if (shared) checked(setCloseOnExec(fd), "fcntl", `descriptor ${fd}`);
  else takeOver(fd);
  const descriptor = new DeviceDescriptor(channel, fd, "pipe", shared);
  return [descriptor, new ByteStream(descriptor.calls)];
}

class NativeSourceChannel extends SourceChannel {
  readonly #descriptor: Descriptor;
  readonly #stream: ByteStream;

  constructor(provider: SelectorProvider, fd: number, adopted = false) {
    super(provider);
    [this.#descriptor, this.#stream] = openEnd(this, fd, adopted);
  }

  read(targets: Bytes | readonly Bytes[], offset?: number, length?: number): number {
    ensureOpen(this);
    return this.#stream.read(this.#descriptor, this.isBlocking(), targets, offset, length);
  }

  protected implCloseSelectableChannel(): void {
    this.#descriptor.close();
  }
}

class NativeSinkChannel extends SinkChannel {
  readonly #descriptor: Descriptor;
  readonly #stream: ByteStream;

  constructor(provider: SelectorProvider, fd: number, adopted = false) {
    super(provider);
    [this.#descriptor, this.#stream] = openEnd(this, fd, adopted);
  }

  write(sources: Bytes | readonly Bytes[], offset?: number, length?: number): number {
    ensureOpen(this);
    return this.#stream.write(this.#descriptor, this.isBlocking(), sources, offset, length);
  }

  protected implCloseSelectableChannel(): void {
    this.#descriptor.close();
  }
}

export class NativePipe extends Pipe {
  readonly #source: SourceChannel;
  readonly #sink: SinkChannel;

  constructor(provider: SelectorProvider) {
    super();
    const ends = openPipe();
    if (typeof ends === "number") throw systemError(ends, "pipe");
    this.#source = new NativeSourceChannel(provider, ends[0]);
    this.#sink = new NativeSinkChannel(provider, ends[1]);
  }

  source(): SourceChannel {
    return this.#source;
  }

  sink(): SinkChannel {
    return this.#sink;
  }
}

export function adoptSourceChannel(provider: SelectorProvider, fd: number): SourceChannel {
  const { readable, blocking } = inspectDescriptor(fd, "pipe");
  if (!readable) throw new IllegalArgumentException(`descriptor ${fd} is the write end of its pipe`);
  return new NativeSourceChannel(provider, fd, true).configureBlocking(blocking);
}

export function adoptSinkChannel(provider: SelectorProvider, fd: number): SinkChannel {
  const { writable, blocking } = inspectDescriptor(fd, "pipe");
  if (!writable) throw new IllegalArgumentException(`descriptor ${fd} is the read end of its pipe`);
  return new NativeSinkChannel(provider, fd, true).configureBlocking(blocking);
}
