// Waits that the kernel would carry on after a signal.
import process from "node:process";
import { test } from "node:test";
import { assert, assertEquals } from "#assert";
import { isLinux, isolated, needs, onLinux, output, temporaryDirectory } from "../support.ts";
import { underPython } from "./fixtures.ts";

function fifo() {
  const directory = temporaryDirectory();
  output(["mkfifo", directory.file("fifo")]);
  return { ...directory, options: { env: { FIFO: directory.file("fifo") }, timeout: 30_000, killSignal: "SIGKILL" } };
}

test("a signal ends each wait on a FIFO or a terminal, and no descriptor is left", onLinux, () => {
  using pipe = fifo();
  const seen = isolated(async (nio) => {
    const { AsynchronousFileChannel, FileChannel, PollableChannel, Thread } = nio;
    const { READ, WRITE } = nio.StandardOpenOption, { FIFO } = process.env;
    const [{ spawn }, { openSync, readdirSync, readlinkSync }] = [
      await import("node:child_process"),
      await import("node:fs"),
    ];
    const pty = PollableChannel.openPty(), plenty = new Uint8Array(1 << 20);
    Thread.currentThread().interruptOn("SIGTERM");
    const outcomes = [
      () => FileChannel.open(FIFO, READ),
      () => FileChannel.open(FIFO, WRITE),
      () => FileChannel.open(FIFO, WRITE, nio.ExtendedOpenOption.NOFOLLOW_ANY),
      () => AsynchronousFileChannel.open(FIFO, READ),
      () => FileChannel.open(FIFO, READ, WRITE).read(plenty),
      () => FileChannel.open(FIFO, READ, WRITE).write(plenty),
      () => FileChannel.open(pty.path).read(plenty),
      () => FileChannel.adopt(openSync(pty.path, "r")).read(plenty),
      () => FileChannel.adopt(openSync(pty.path, "w")).write(plenty),
    ].map((wait) => {
      spawn("sh", ["-c", `sleep 0.05; kill ${process.pid}`], { stdio: "ignore" });
      try {
        return wait();
      } catch (error) {
        return Thread.interrupted() && error.name;
      }
    });
    const left = readdirSync("/proc/self/fd").filter((fd) => {
      try {
        return readlinkSync(`/proc/self/fd/${fd}`) === FIFO;
      } catch {
        return false;
      }
    });
    return [...new Set(outcomes), left.length];
  }, pipe.options);
  assertEquals(seen, ["ClosedByInterruptException", 0]);
});

test("an open that can be interrupted still waits for the other side, and for no more", onLinux, () => {
  using pipe = fifo();
  const seen = isolated(
    async ({ FileChannel, ServerSocketChannel, StandardOpenOption, StandardProtocolFamily, Thread }) => {
      const { spawn } = await import("node:child_process"), { FIFO } = process.env, bytes = new Uint8Array(8);
      const later = (script) => spawn("sh", ["-c", `sleep 0.05; ${script}`], { stdio: "ignore" });
      Thread.currentThread().interruptOn("SIGUSR2");
      const seen = [];
      // This writer says nothing until the open has returned.
      later('exec 3>"$FIFO"; until [ -e "$FIFO.go" ]; do sleep 0.01; done; printf abc >&3');
      {
        using reader = FileChannel.open(FIFO);
        FileChannel.open(`${FIFO}.go`, StandardOpenOption.CREATE, StandardOpenOption.WRITE).close();
        seen.push(reader.read(bytes), reader.read(bytes));
      }
      later(': >"$FIFO"');
      {
        using reader = FileChannel.open(FIFO);
        seen.push(reader.read(bytes));
      }
      later('cat "$FIFO"');
      {
        using writer = FileChannel.open(FIFO, StandardOpenOption.WRITE);
        seen.push(writer.write(bytes));
      }
      // A socket's name gives the same error as a FIFO with no reader.
      using _ = ServerSocketChannel.open(StandardProtocolFamily.UNIX).bind({ path: `${FIFO}.socket` });
      try {
        FileChannel.open(`${FIFO}.socket`, StandardOpenOption.WRITE);
      } catch (error) {
        seen.push(error.code);
      }
      return seen;
    },
    pipe.options,
  );
  assertEquals(seen, [3, -1, -1, 8, "ENXIO"]);
});

test("a close lingers until an interrupt, or not at all after one, and the bytes still arrive", onLinux, () => {
  const seen = isolated(async ({ StandardSocketOptions, Thread }, load) => {
    const { connection } = await load("tests/select/fixtures.ts");
    const { drain, fill } = await load("tests/socket/fixtures.ts"), { spawn } = await import("node:child_process");
    Thread.currentThread().interruptOn("SIGTERM");
    return [
      () => Thread.currentThread().interrupt(),
      () => spawn("sh", ["-c", `sleep 0.2; kill ${process.pid}`], { stdio: "ignore" }),
    ].flatMap((interrupt) => {
      using pair = connection();
      const sent = fill(pair.near.setOption(StandardSocketOptions.SO_LINGER, 600));
      interrupt();
      pair.near.configureBlocking(true).close();
      return [Thread.interrupted(), drain(pair.far) === sent];
    });
  }, { timeout: 30_000, killSignal: "SIGKILL" });
  assertEquals(seen, [true, true, true, true]);
});

test("a close that could be interrupted lingers for its time, unless the peer has everything", onLinux, () => {
  const took = isolated(async ({ StandardSocketOptions: { SO_LINGER }, Thread }, load) => {
    const { connection } = await load("tests/select/fixtures.ts"), { fill } = await load("tests/socket/fixtures.ts");
    Thread.currentThread().interruptOn("SIGUSR2");
    using heard = connection(), stalled = connection();
    heard.near.setOption(SO_LINGER, 600).configureBlocking(true).write(Uint8Array.of(1));
    heard.near.close();
    fill(stalled.near.setOption(SO_LINGER, 1));
    const start = performance.now();
    stalled.near.configureBlocking(true).close();
    return performance.now() - start;
  }, { timeout: 30_000, killSignal: "SIGKILL" });
  assert(took > 900, `the close took ${took} ms`);
});

test("an interrupt ends the wait for a lease on a file", isLinux ? needs("python3") : { skip: true }, () => {
  using directory = temporaryDirectory();
  const holder = underPython(`
import signal
signal.signal(signal.SIGIO, signal.SIG_IGN)
fcntl.fcntl(os.open("leased", os.O_CREAT | os.O_RDONLY), fcntl.F_SETLEASE, fcntl.F_RDLCK)
sys.exit(subprocess.call(child))`);
  const outcome = isolated(({ FileChannel, StandardOpenOption, Thread }) => {
    Thread.currentThread().interrupt();
    FileChannel.open("leased").close();
    try {
      return String(FileChannel.open("leased", StandardOpenOption.WRITE));
    } catch (error) {
      return error.message;
    }
  }, { wrap: holder, cwd: directory.path });
  assertEquals(outcome, "the thread was interrupted while it waited to open leased");
});
