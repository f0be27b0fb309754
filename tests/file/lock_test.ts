import { closeSync, openSync } from "node:fs";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { assert, assertEquals, assertRejects, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { inWorker } from "../select/fixtures.ts";
import { isLinux, needs, output, run, start, temporaryDirectory } from "../support.ts";

const { AsynchronousFileChannel, FileChannel, StandardOpenOption: { CREATE, READ, WRITE } } = nio;
const options = isLinux ? needs("python3") : { skip: "needs locks of the open file" };

const lockf = (path, flags, start, then = "") => [
  "python3",
  "-uc",
  `import fcntl, sys, time; f = open(sys.argv[1], "r+"); fcntl.lockf(f, ${flags}, 1, ${start}); ${then}`,
  path,
];
const pythonCanLock = (path, kind, start) => run(lockf(path, `fcntl.LOCK_${kind} | fcntl.LOCK_NB`, start)).status === 0;

/** The same for several bytes, in one process. */
const freeAmong = (path, kind, starts) =>
  JSON.parse(output([
    "python3",
    "-c",
    `import fcntl, json, sys
def free(at):
  try: return fcntl.lockf(f, fcntl.LOCK_${kind} | fcntl.LOCK_NB, 1, at) is None
  except OSError: return False
f = open(sys.argv[1], "r+"); print(json.dumps([free(at) for at in [${starts}]]))`,
    path,
  ]));

test("a lock keeps Python out of its range, also after another descriptor is closed", options, () => {
  using directory = temporaryDirectory();
  const path = directory.file("f");
  using file = FileChannel.open(path, CREATE, READ, WRITE);
  const exclusive = file.lock(0, 10, false);
  file.lock(20, 10, true);
  closeSync(openSync(path, "r"));
  FileChannel.open(path).close();
  assertEquals([["SH", 9], ["EX", 10], ["SH", 20], ["EX", 20]].map((each) => pythonCanLock(path, ...each)), [
    false,
    true,
    true,
    false,
  ]);
  exclusive.release();
  assert(pythonCanLock(path, "EX", 0));
  using _mapping = file.map(FileChannel.MapMode.READ_WRITE, 0, 1);
  file.close();
  assert(pythonCanLock(path, "EX", 20));
});

test("a lock with only a position runs from there on", options, () => {
  using directory = temporaryDirectory();
  const path = directory.file("f");
  using file = FileChannel.open(path, CREATE, WRITE);
  using asynchronous = AsynchronousFileChannel.open(path, WRITE);
  for (const take of [() => file.lock(10), () => file.tryLock(10), () => asynchronous.tryLock(10)]) {
    using _lock = take();
    assertEquals(freeAmong(path, "EX", [9, 2 ** 40]), [true, false]);
  }
});

test("a lock of size 0 has no end, and neither it nor a lock under it weakens the other", options, () => {
  using directory = temporaryDirectory();
  const path = directory.file("f");
  using file = FileChannel.open(path, CREATE, READ, WRITE);
  using second = FileChannel.open(path, WRITE);
  const free = (kind) => freeAmong(path, kind, [50, 100, 200]);
  const sized = file.lock(100, 10, false), endless = file.lock(5, 0, true);
  assertEquals([free("SH"), free("EX")], [[true, false, true], [false, false, false]]);
  endless.release();
  assertEquals(free("EX"), [true, false, true]);
  assertEquals(second.tryLock(5, 0, false), null);
  assertThrows(() => second.lock(5, 0, false), nio.OverlappingFileLockException);
  file.lock(5, 0, false);
  sized.release();
  assertEquals(free("SH"), [false, false, false]);
});

test("a lock of size 0 that is refused part of the way takes nothing", options, async () => {
  using directory = temporaryDirectory();
  const path = directory.file("f");
  using file = FileChannel.open(path, CREATE, WRITE);
  file.lock(100, 10, false);
  await using holder = start(lockf(path, "fcntl.LOCK_EX", 200, "print(); time.sleep(60)"));
  await holder.line();
  assertEquals(file.tryLock(5, 0, false), null);
  assertEquals(freeAmong(path, "EX", [50, 100]), [true, false]);
});

test("Python's lock is waited for, blocking or not", options, async () => {
  using directory = temporaryDirectory();
  const path = directory.file("f");
  using file = FileChannel.open(path, CREATE, WRITE);
  using asynchronous = AsynchronousFileChannel.open(path, WRITE);
  for (const wait of [() => file.lock(), () => asynchronous.lock()]) {
    await using holder = start(lockf(path, "fcntl.LOCK_EX", 0, "print(); time.sleep(60)"));
    await holder.line();
    assertEquals(file.tryLock(), null);
    await assertRejects(() => asynchronous.lock({ signal: AbortSignal.timeout(20) }), DOMException);
    await using _killer = start(["sh", "-c", `sleep 0.1; kill ${holder.child.pid}`]);
    using lock = await wait();
    assert(lock.isValid());
  }
});

for (
  const [how, expected] of [["interrupt", "FileLockInterruptionException"], ["close", "AsynchronousCloseException"]]
) {
  test(`another thread's ${how} ends the wait for a lock`, options, async () => {
    using directory = temporaryDirectory();
    using file = FileChannel.open(directory.file("f"), CREATE, WRITE);
    file.lock();
    await using worker = inWorker(({ FileChannel, StandardOpenOption, Thread }, path, post) => {
      const file = FileChannel.open(path, StandardOpenOption.WRITE);
      post([Thread.currentThread().share(), file.share()]);
      try {
        file.lock();
      } catch (error) {
        return [error.name, file.isOpen(), Thread.interrupted()];
      }
    }, directory.file("f"));
    const [thread, channel] = await worker.next();
    await sleep(150);
    how === "close" ? nio.RemoteChannel.from(channel).close() : nio.RemoteThread.from(thread).interrupt();
    assertEquals(await worker.next(), [expected, false, how === "interrupt"]);
  });
}

test("closing an asynchronous file fails what is pending, and leaves its buffer alone", async () => {
  const file = AsynchronousFileChannel.open("/dev/zero"), buffer = nio.ByteBuffer.wrap(Uint8Array.of(1));
  const reading = file.read(buffer, 0);
  file.close();
  await assertRejects(() => reading, nio.AsynchronousCloseException);
  using next = AsynchronousFileChannel.open("/dev/zero");
  assertEquals([await next.read(new Uint8Array(3), 0), buffer.position(), buffer.get(0)], [3, 0, 1]);
});
