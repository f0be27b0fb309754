/** `transferTo` and `transferFrom`: in the kernel where it agrees, and through a buffer for the rest. */
import { E } from "../../ffi/abi/mod.ts";
import { errnoName } from "../../ffi/errno.ts";
import { debug } from "../../ffi/runtime/debug.ts";
import { cannotCopy, copyIn, copyOut } from "../../ffi/file/file.ts";
import { ignoreBrokenPipeSignal } from "../../ffi/file/write_signals.ts";
import type { Channel, ReadableByteChannel, WritableByteChannel } from "../../spi/channel.ts";
import { SelectableChannel } from "../../spi/selectable_channel.ts";
import { SocketTimeoutException } from "../../spi/exceptions/mod.ts";
import { checked } from "../../spi/support/system_error.ts";
import { ByteBuffer } from "../buffer/byte_buffer.ts";
import { DatagramChannel } from "../datagram/datagram_channel.ts";
import { SourceChannel } from "../pipe/pipe.ts";
import { isAsynchronousClose } from "../descriptor/byte_stream.ts";
import { type Descriptor, descriptorOf, READABLE, WRITABLE } from "../descriptor/descriptor.ts";
import type { FileChannel } from "./file_channel.ts";
import { OpenFile } from "./open_file.ts";
import { checkCount } from "../io/channel_streams.ts";

/** Small enough to be one datagram. */
const CHUNK = 32768;
const NOTHING = new Uint8Array(0);

const isRegularFile = (descriptor: Descriptor) => descriptor instanceof OpenFile && descriptor.kind === "file";

/** How many bytes have moved, which a caller that keeps a position needs to know after a failure too. */
export interface Progress {
  done: number;
}

/** Runs `copy` until `count` bytes have moved, the source ends or a non-blocking `peer` stalls. False if it is refused. */
function inKernel(
  file: OpenFile,
  peer: Channel,
  interest: number,
  count: number,
  progress: Progress,
  copy: (done: number) => number,
): boolean {
  descriptorOf(peer)!.noteProgress();
  while (progress.done < count) {
    const result = copy(progress.done);
    if (result === 0) break;
    if (result > 0) {
      progress.done += result;
      descriptorOf(peer)!.noteProgress();
    } else if (result === -E.EAGAIN) {
      if (peer instanceof SelectableChannel && !peer.isBlocking()) break;
      descriptorOf(peer)!.wait(interest);
    } else if (result !== -E.EINTR) {
      descriptorOf(peer)!.noteFailure(result, "sendfile");
      // After progress the count matters more; the next call meets the error again.
      if (progress.done > 0) break;
      if (cannotCopy(result)) {
        debug(`transfers through a buffer, because the kernel cannot copy between the two (${errnoName(-result)})`);
        return false;
      }
      checked(result, interest === WRITABLE ? "sendfile" : "copy_file_range", file.name);
    }
  }
  return true;
}

/** Counts what `write` takes from `buffer`, also if it then fails. */
function writeCounted(buffer: ByteBuffer, progress: Progress, write: (buffer: ByteBuffer) => number): void {
  try {
    progress.done += checkCount(write(buffer.flip()));
  } catch (error) {
    progress.done += buffer.position();
    throw error;
  }
}

/** Runs the steps of a transfer as one operation of the file, and returns its count. */
function transfer(file: OpenFile, progress: Progress, steps: () => void): number {
  try {
    file.through(steps);
  } catch (error) {
    if (error instanceof SocketTimeoutException) error.bytesTransferred = progress.done;
    if (progress.done === 0 || !isAsynchronousClose(error)) throw error;
  }
  return progress.done;
}

export function transferOut(
  channel: FileChannel,
  file: OpenFile,
  position: number,
  count: number,
  target: WritableByteChannel,
  progress: Progress = { done: 0 },
): number {
  return transfer(file, progress, () => moveOut(channel, file, position, count, target, progress));
}

function moveOut(
  channel: FileChannel,
  file: OpenFile,
  position: number,
  count: number,
  target: WritableByteChannel,
  progress: Progress,
): void {
  count = Math.min(count, Math.max(0, file.size() - position));
  const to = target instanceof DatagramChannel ? undefined : descriptorOf(target);
  if (to) {
    // An empty write makes the target check its own state.
    target.write(NOTHING);
    ignoreBrokenPipeSignal();
    const copy = (done: number) => copyOut(file.get(), position + done, to.fd, isRegularFile(to), count - done);
    if (!to.mayBlock && inKernel(file, target, WRITABLE, count, progress, copy)) return;
  }
  const buffer = ByteBuffer.allocate(Math.min(count, CHUNK));
  while (progress.done < count) {
    buffer.clear().limit(Math.min(count - progress.done, CHUNK));
    if (channel.read(buffer, position + progress.done) <= 0) break;
    writeCounted(buffer, progress, (source) => target.write(source));
    if (buffer.hasRemaining()) break;
  }
}

export function transferIn(
  channel: FileChannel,
  file: OpenFile,
  source: ReadableByteChannel,
  position: number,
  count: number,
  progress: Progress = { done: 0 },
): number {
  return transfer(file, progress, () => moveIn(channel, file, source, position, count, progress));
}

function moveIn(
  channel: FileChannel,
  file: OpenFile,
  source: ReadableByteChannel,
  position: number,
  count: number,
  progress: Progress,
): void {
  const from = descriptorOf(source);
  if (from) source.read(NOTHING);
  if (position > file.size()) return;
  if (from && !from.mayBlock && (isRegularFile(from) || source instanceof SourceChannel)) {
    if (isRegularFile(from)) {
      count = Math.min(count, Math.max(0, (from as OpenFile).size() - (source as FileChannel).position()));
    }
    const copy = (done: number) => copyIn(from.fd, isRegularFile(from), file.get(), position + done, count - done);
    if (inKernel(file, source, READABLE, count, progress, copy)) return;
  }
  const buffer = ByteBuffer.allocate(Math.min(count, CHUNK));
  while (progress.done < count) {
    buffer.clear().limit(Math.min(count - progress.done, CHUNK));
    if (!(checkCount(source.read(buffer)) > 0)) break;
    writeCounted(buffer, progress, (bytes) => channel.write(bytes, position + progress.done));
  }
}
