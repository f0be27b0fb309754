import { openPipe } from "../../ffi/descriptor.ts";
import { pipeCalls } from "../../ffi/file/pipe.ts";
import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import type { Bytes } from "../../spi/channel.ts";
import { IllegalArgumentException } from "../../spi/exceptions/mod.ts";
import type { SelectorProvider } from "../../spi/selector_provider.ts";
import { systemError } from "../../spi/support/system_error.ts";
import { ByteStream } from "../descriptor/byte_stream.ts";
import { Descriptor, inspectDescriptor, takeOver } from "../descriptor/descriptor.ts";
import { Pipe, SinkChannel, SourceChannel } from "./pipe.ts";

const stream = new ByteStream(pipeCalls);

class NativeSourceChannel extends SourceChannel {
  readonly #descriptor: Descriptor;

  constructor(provider: SelectorProvider, fd: number) {
    super(provider);
    this.#descriptor = new Descriptor(this, fd);
  }

  read(targets: Bytes | readonly Bytes[], offset?: number, length?: number): number {
    ensureOpen(this);
    return stream.read(this.#descriptor, this.isBlocking(), targets, offset, length);
  }

  protected implCloseSelectableChannel(): void {
    this.#descriptor.close();
  }
}

class NativeSinkChannel extends SinkChannel {
  readonly #descriptor: Descriptor;

  constructor(provider: SelectorProvider, fd: number) {
    super(provider);
    this.#descriptor = new Descriptor(this, fd);
  }

  write(sources: Bytes | readonly Bytes[], offset?: number, length?: number): number {
    ensureOpen(this);
    return stream.write(this.#descriptor, this.isBlocking(), sources, offset, length);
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
  takeOver(fd);
  return new NativeSourceChannel(provider, fd).configureBlocking(blocking);
}

export function adoptSinkChannel(provider: SelectorProvider, fd: number): SinkChannel {
  const { writable, blocking } = inspectDescriptor(fd, "pipe");
  if (!writable) throw new IllegalArgumentException(`descriptor ${fd} is the read end of its pipe`);
  takeOver(fd);
  return new NativeSinkChannel(provider, fd).configureBlocking(blocking);
}
