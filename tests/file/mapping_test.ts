import { test } from "node:test";
import { assert, assertEquals, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { temporaryDirectory } from "../support.ts";

const { FileChannel, IllegalStateException, StandardOpenOption: { CREATE, READ, TRUNCATE_EXISTING, WRITE } } = nio;
const { READ_ONLY, READ_WRITE } = FileChannel.MapMode;
const SIZE = 1 << 18;

function assertUnusable(buffer, cause) {
  using pipe = nio.Pipe.open();
  pipe.sink().configureBlocking(false);
  for (
    const use of [
      () => buffer.getInt(buffer.limit() - 4),
      () => buffer.get(new Uint8Array(buffer.remaining())),
      () => buffer.hashCode(),
      () => buffer.load(),
      () => buffer.force(),
      () => nio.ByteBuffer.allocate(SIZE).put(buffer),
      () => pipe.sink().write(buffer),
      () => pipe.sink().write([buffer]),
    ]
  ) assertThrows(use, IllegalStateException, cause);
}

test("an unmapped buffer and its views throw", () => {
  using directory = temporaryDirectory();
  using file = FileChannel.open(directory.file("f"), CREATE, READ, WRITE);
  let views;
  {
    using mapped = file.map(READ_WRITE, 5, SIZE);
    assert(mapped.load().isLoaded());
    views = [mapped, mapped.slice(8, 16), mapped.duplicate(), mapped.asReadOnlyBuffer()];
  }
  for (const view of views) assertUnusable(view, "unmapped");
});

test("a read-only mapping is not written, by a put or by a channel", () => {
  using directory = temporaryDirectory();
  using file = FileChannel.open(directory.file("f"), CREATE, READ, WRITE);
  using mapped = file.map(READ_ONLY, 0, 8);
  assertThrows(() => mapped.putInt(1), nio.ReadOnlyBufferException);
  assertThrows(() => file.read(mapped), nio.IllegalArgumentException, "read-only");
});

test("truncation by any channel of the thread takes away the part that is gone", () => {
  using directory = temporaryDirectory();
  using file = FileChannel.open(directory.file("f"), CREATE, READ, WRITE);
  using mapped = file.map(READ_WRITE, 0, SIZE).putInt(0, 7);
  using other = nio.AsynchronousFileChannel.open(directory.file("f"), WRITE);
  other.truncate(4);
  assertEquals(mapped.getInt(0), 7);
  assertUnusable(mapped, "truncated");
  FileChannel.open(directory.file("f"), WRITE, TRUNCATE_EXISTING).close();
  assertThrows(() => mapped.get(0), IllegalStateException, "truncated");
});
