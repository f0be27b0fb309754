import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import type { Channel } from "../../spi/channel.ts";
import { MAX_INT } from "../../spi/support/arguments.ts";
import { descriptorOf } from "../descriptor/descriptor.ts";
import { FileChannel } from "../file/file_channel.ts";
import { OpenFile } from "../file/open_file.ts";
import { type Progress, transferIn, transferOut } from "../file/transfer.ts";
import { ChannelInputStream, ChannelOutputStream, ensureBlocking, seekable } from "../io/channel_streams.ts";
import type { OutputStream } from "../io/output_stream.ts";

function isSeekableFile(channel: Channel): channel is FileChannel {
  return channel instanceof FileChannel && descriptorOf(channel) instanceof OpenFile && seekable(channel) !== null;
}

/** Repeats a transfer at a file's position, which moves past whatever was copied even if the transfer then fails. */
function transferAll(
  channel: FileChannel,
  transfer: (file: OpenFile, position: number, progress: Progress) => number,
): number {
  const file = descriptorOf(channel) as OpenFile;
  for (let total = 0;;) {
    const position = channel.position();
    const progress = { done: 0 };
    try {
      if (transfer(file, position, progress) === 0) return total;
      total += progress.done;
    } finally {
      if (progress.done > 0 && channel.isOpen()) file.seek(position + progress.done, "start");
    }
  }
}

/** A stream over a channel whose `transferTo` stays in the kernel when either end is a file. */
export class TransferringInputStream extends ChannelInputStream {
  override transferTo(output: OutputStream): number {
    if (!(output instanceof ChannelOutputStream)) return super.transferTo(output);
    const [source, target] = [this.channel, output.channel];
    ensureBlocking(source);
    ensureBlocking(target);
    let total = 0;
    if (isSeekableFile(source)) {
      total = transferAll(source, (file, position, progress) => {
        file.ensureReadable();
        ensureOpen(target);
        return transferOut(source, file, position, MAX_INT, target, progress);
      });
    } else if (isSeekableFile(target)) {
      total = transferAll(target, (file, position, progress) => {
        file.ensureWritable();
        ensureOpen(source);
        return transferIn(target, file, source, position, MAX_INT, progress);
      });
    }
    // Whatever the file's size did not admit to, as in /proc.
    return total + super.transferTo(output);
  }
}
