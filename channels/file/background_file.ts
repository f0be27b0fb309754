import { close, duplicate } from "../../ffi/descriptor.ts";
import { holdThreads, offload } from "../../ffi/thread/offload.ts";
import { AsynchronousChannelProvider } from "../../spi/asynchronous_channel_provider.ts";
import { checked } from "../../spi/support/system_error.ts";
import { NativeAsynchronousChannelProvider } from "../async/native_provider.ts";
import { FileRing, type FileTransfer } from "../loop/file_ring.ts";
import type { OpenFile } from "./open_file.ts";

const forgotten = new FinalizationRegistry<() => void>((release) => release());

function onThread({ fd, position, length, source, receive, abandoned }: FileTransfer): Promise<number> {
  if (source) return offload({ symbol: "pwrite", arguments: [fd, source.slice(), source.length, position] }, abandoned);
  const output = {
    size: length,
    receive(bytes: Uint8Array, count: number) {
      if (count > 0) receive!(bytes.subarray(0, count));
    },
  };
  return offload({ symbol: "pread", arguments: [fd, output, length, position] }, abandoned);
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

  constructor(file: OpenFile) {
    const provider = AsynchronousChannelProvider.provider();
    this.#name = file.name;
    this.#fd = checked(duplicate(file.fd), "fcntl", file.name);
    if (provider instanceof NativeAsynchronousChannelProvider && provider.usesRing) this.#ring = FileRing.acquire();
    this.#release = releaseOf(this.#fd, this.#ring);
    forgotten.register(this, this.#release, this);
  }

  /** Resolves to the count. */
  async transfer(request: Omit<FileTransfer, "fd">): Promise<number> {
    const transfer = { ...request, fd: this.#fd };
    this.#users++;
    try {
      const inRing = this.#ring?.transfer(transfer);
      const result = (inRing && await inRing) ?? await onThread(transfer);
      return checked(result, transfer.source ? "pwrite" : "pread", this.#name);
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
