/** `transferTo` and `transferFrom`: in the kernel where it agrees, and through a buffer for the rest. */
import { E } from "../../ffi/abi/mod.ts";
import { ignoreBrokenPipeSignal } from "../../ffi/descriptor.ts";
import { cannotCopy, copyIn, copyOut } from "../../ffi/file.ts";
import type { Channel, ReadableByteChannel, WritableByteChannel } from "../../spi/channel.ts";
import { SelectableChannel } from "../../spi/selectable_channel.ts";
import { checked } from "../../spi/system_error.ts";
import { ByteBuffer } from "../buffer/byte_buffer.ts";
import { DatagramChannel } from "../datagram/datagram_channel.ts";
import { SourceChannel } from "../pipe/pipe.ts";
import { type Descriptor, descriptorOf, READABLE, WRITABLE } from "../select/descriptor.ts";
import type { FileChannel } from "./file_channel.ts";
import { OpenFile } from "./open_file.ts";

/** Small enough to be one datagram. */
const CHUNK = 32768;
const NOTHING = new Uint8Array(0);

const isRegularFile = (descriptor: Descriptor) => descriptor instanceof OpenFile && descriptor.kind === "file";

/** Runs `copy` until `count` bytes have moved, the source ends or a non-blocking `peer` stalls. Null if it is refused. */
function inKernel(
  file: OpenFile,
  peer: Channel,
  interest: number,
  count: number,
  copy: (done: number) => number,
): number | null {
  let done = 0;
  while (done < count) {
    const result = copy(done);
    if (result === 0) break;
    if (result > 0) done += result;
    else if (result === -E.EAGAIN) {
      if (peer instanceof SelectableChannel && !peer.isBlocking()) break;
      descriptorOf(peer)!.wait(interest);
    } else if (result !== -E.EINTR) {
      // After progress the count matters more; the next call meets the error again.
      if (done > 0) break;
      if (cannotCopy(result)) return null;
      checked(result, interest === WRITABLE ? "sendfile" : "copy_file_range", file.name);
    }
  }
  return done;
}

export function transferOut(
  channel: FileChannel,
  file: OpenFile,
  position: number,
  count: number,
  target: WritableByteChannel,
): number {
  const to = target instanceof DatagramChannel ? undefined : descriptorOf(target);
  // An empty write makes the target check its own state.
  if (to) target.write(NOTHING);
  count = Math.min(count, Math.max(0, file.size() - position));
  if (to) {
    ignoreBrokenPipeSignal();
    const moved = inKernel(
      file,
      target,
      WRITABLE,
      count,
      (done) => copyOut(file.get(), position + done, to.fd, isRegularFile(to), count - done),
    );
    if (moved !== null) return moved;
  }
  const buffer = ByteBuffer.allocate(Math.min(count, CHUNK));
  let done = 0;
  while (done < count && channel.read(buffer.clear().limit(Math.min(count - done, CHUNK)), position + done) > 0) {
    done += target.write(buffer.flip());
    if (buffer.hasRemaining()) break;
  }
  return done;
}

export function transferIn(
  channel: FileChannel,
  file: OpenFile,
  source: ReadableByteChannel,
  position: number,
  count: number,
): number {
  const from = descriptorOf(source);
  if (from) source.read(NOTHING);
  if (position > file.size()) return 0;
  if (from && (isRegularFile(from) || source instanceof SourceChannel)) {
    if (isRegularFile(from)) {
      count = Math.min(count, Math.max(0, (from as OpenFile).size() - (source as FileChannel).position()));
    }
    const moved = inKernel(
      file,
      source,
      READABLE,
      count,
      (done) => copyIn(from.fd, isRegularFile(from), file.get(), position + done, count - done),
    );
    if (moved !== null) return moved;
  }
  const buffer = ByteBuffer.allocate(Math.min(count, CHUNK));
  let done = 0;
  while (done < count && source.read(buffer.clear().limit(Math.min(count - done, CHUNK))) > 0) {
    done += channel.write(buffer.flip(), position + done);
  }
  return done;
}
