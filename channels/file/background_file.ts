import { close, duplicate } from "../../ffi/descriptor.ts";
import { callsAt } from "../../ffi/file/file.ts";
import { holdThreads, offload } from "../../ffi/thread/offload.ts";
import { AsynchronousChannelProvider } from "../../spi/asynchronous_channel_provider.ts";
import { checked } from "../../spi/support/system_error.ts";
import { NativeAsynchronousChannelProvider } from "../async/native_provider.ts";
import { FileRing, type FileTransfer } from "../loop/file_ring.ts";
import type { OpenFile } from "./open_file.ts";

const forgotten = new FinalizationRegistry<() => void>((release) => release());

function onThread({ fd, position, length, source, receive, abandoned }: FileTransfer): Promise<number> {
  if (source) return offload({ symbol: "pwrite", arguments: [fd, source, source.length, position] }, abandoned);
  const output = {
    size: length,
    receive(bytes: Uint8Array, count: number) {
      if (count > 0) receive!(bytes.subarray(0, count));
    },
  };
  return offload({ symbol: "pread", arguments: [fd, output, length, position] }, abandoned);
}

/** The last resort, when there is no descriptor for a duplicate or a thread. It blocks while the disk is read. */
function onThisThread({ fd, position, length, source, receive }: FileTransfer): number {
  if (source) return callsAt(position).write(fd, source, 0, length);
  const bytes = new Uint8Array(length);
  const count = callsAt(position).read(fd, bytes, 0, length);
  if (count > 0) receive!(bytes.subarray(0, count));
  return count;
}

function countOf(result: number, { source }: Pick<FileTransfer, "source">, name: string): number {
  return checked(result, source ? "pwrite" : "pread", name);
}

/** What lets go of a file's hold on the ring and the threads. It must not refer to what the collector watches. */
function releaseOf(fd: number, ring: FileRing | undefined): () => void {
  const releaseThreads = holdThreads();
  return () => {
    close(fd);
    ring?.release();
    releaseThreads();
  };
}

/**
 * The transfers of a file that may have to wait: in the io_uring if the provider uses one, or else on other threads.
 * They use a duplicate of the descriptor, which outlives the channel until they are done. It stays open between them,
 * because on macOS closing any descriptor of a file drops the process's locks on it.
 */
export class BackgroundFile {
  readonly #name: string;
  readonly #fd: number;
  readonly #ring: FileRing | undefined;
  readonly #release: () => void;
  /** The channel, and each transfer. */
  #users = 1;

  private constructor(file: OpenFile, fd: number) {
    const provider = AsynchronousChannelProvider.provider();
    this.#name = file.name;
    this.#fd = fd;
    if (provider instanceof NativeAsynchronousChannelProvider && provider.usesRing) this.#ring = FileRing.acquire();
    this.#release = releaseOf(this.#fd, this.#ring);
    forgotten.register(this, this.#release, this);
  }

  /** Undefined at the descriptor limit. */
  static open(file: OpenFile): BackgroundFile | undefined {
    const fd = duplicate(file.fd);
    return fd < 0 ? undefined : new BackgroundFile(file, fd);
  }

  /** What to do without one. */
  static transferNow(file: OpenFile, request: Omit<FileTransfer, "fd">): Promise<number> {
    return new Promise((resolve) => resolve(countOf(onThisThread({ ...request, fd: file.fd }), request, file.name)));
  }

  /** Resolves to the count. */
  async transfer(request: Omit<FileTransfer, "fd">): Promise<number> {
    const transfer = { ...request, fd: this.#fd };
    this.#users++;
    try {
      const inRing = this.#ring?.transfer(transfer);
      const result = inRing && await inRing;
      if (result !== undefined) return countOf(result, transfer, this.#name);
      transfer.source &&= new Uint8Array(transfer.source);
      return countOf(await onThread(transfer).catch(() => onThisThread(transfer)), transfer, this.#name);
    } finally {
      this.close();
    }
  }

  /** Lets go now, or when the last transfer has ended. */
  close(): void {
    if (--this.#users > 0) return;
    forgotten.unregister(this);
    this.#release();
  }
}
