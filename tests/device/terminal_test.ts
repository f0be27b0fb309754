import { spawn } from "node:child_process";
import process from "node:process";
import { test } from "node:test";
import { assertEquals, assertMatch, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { isLinux, needs, openDescriptors, output, run, temporaryDirectory } from "../support.ts";
import { script } from "./fixtures.ts";

const { PollableChannel } = nio;
const encode = (text) => new TextEncoder().encode(text);
const stty = (path, ...words) => output(["stty", isLinux ? "-F" : "-f", path, ...words]).trim();

function openPty() {
  const pty = PollableChannel.openPty();
  return { ...pty, [Symbol.dispose]: () => [pty.slave, pty.master].forEach((channel) => channel.close()) };
}

function readText(channel) {
  const bytes = new Uint8Array(100);
  return new TextDecoder().decode(bytes.subarray(0, channel.read(bytes)));
}

test("a shell runs on a pseudo-terminal, and the master reads -1 when it has gone", async () => {
  using pty = openPty();
  pty.master.terminal().setSize({ columns: 101, rows: 37 });
  const shell = spawn("sh", ["-c", 'exec sh -i <"$0" >"$0" 2>&1', pty.path], { stdio: "ignore", detached: true });
  const exited = new Promise((resolve) => shell.on("exit", resolve));
  pty.master.write(encode("tty; stty size; echo $((6 * 7)); exit 3\n"));
  assertEquals(await exited, 3);
  pty.slave.close();
  const screen = await new Response(nio.Channels.newReadableStream(pty.master)).text();
  assertMatch(screen, new RegExp(`${pty.path}\r\n37 101\r\n42\r\n`));
});

test("a child that is given the slave's descriptor waits for its input", async () => {
  using pty = openPty();
  pty.slave.terminal().setSize({ columns: 80, rows: 24 });
  const child = spawn("sh", ["-c", "head -n 1; stty size"], { stdio: Array(3).fill(pty.slave.fd()) });
  const exited = new Promise((resolve) => child.on("exit", resolve));
  pty.slave.close();
  nio.Thread.sleep(100);
  pty.master.write(encode("late\n"));
  assertEquals(await new Response(nio.Channels.newReadableStream(pty.master)).text(), "late\r\nlate\r\n24 80\r\n");
  assertEquals(await exited, 0);
});

test("a master reads -1 in every way, also once it has been adopted, and leaves no descriptor", () => {
  openPty()[Symbol.dispose]();
  const before = openDescriptors();
  {
    using pty = openPty();
    pty.slave.write(encode("last"));
    assertEquals(readText(pty.master), "last");
    pty.slave.close();
    using master = PollableChannel.adopt(pty.master.detach());
    assertEquals([master.read(new Uint8Array(1)), master.read([new Uint8Array(1)])], [-1, -1]);
  }
  assertEquals(openDescriptors() <= before, true);
});

test("raw mode passes bytes at once and unchanged, and keeps the speed when it ends", () => {
  using pty = openPty();
  const terminal = pty.slave.terminal(), cooked = stty(pty.path, "-g");
  terminal.setRaw(true).setRaw(true);
  pty.master.write(encode("\x03\r"));
  assertEquals(readText(pty.slave), "\x03\r");
  assertEquals(pty.master.configureBlocking(false).read(new Uint8Array(8)), 0);
  terminal.setRaw(false);
  assertEquals(stty(pty.path, "-g"), cooked);
  terminal.setRaw(true).setSpeed(115200).setRaw(false);
  assertEquals(stty(pty.path, "speed"), "115200");
  assertMatch(stty(pty.path, "-a"), / icanon|^icanon/m);
});

test("a speed that has no code is set all the same", { skip: !isLinux }, () => {
  using pty = openPty();
  const termios2 = new Uint32Array(11), TCGETS2 = 0x802c542a;
  pty.slave.terminal().setSpeed(250_000);
  pty.master.ioctl(TCGETS2, new Uint8Array(termios2.buffer));
  assertEquals([...termios2.subarray(9)], [250_000, 250_000]);
});

test("mode, size and speed come back when the last channel that changed them closes", () => {
  using pty = openPty();
  stty(pty.path, "rows", "24", "cols", "80");
  const state = () => [stty(pty.path, "-g"), stty(pty.path, "size")], before = state();
  for (const order of [[0, 1], [1, 0]]) {
    const channels = [PollableChannel.open(pty.path), PollableChannel.duplicate(pty.slave.fd())];
    channels[0].terminal().setRaw(true);
    channels[1].terminal().setSpeed(9600).setSize({ columns: 1, rows: 2 }).setSize({ columns: 3, rows: 4 });
    channels[order[0]].close();
    assertEquals([stty(pty.path, "speed"), pty.master.terminal().size()], ["9600", { columns: 3, rows: 4 }]);
    channels[order[1]].close();
    assertEquals(state(), before);
  }
  {
    using channel = PollableChannel.open(pty.path);
    channel.terminal().setSize({ columns: 5, rows: 6 });
    stty(pty.path, "rows", "50");
  }
  assertEquals(stty(pty.path, "size"), "50 5");
});

for (const ending of ["end", "exit", "throw", "reject", "signal"]) {
  test(`a raw terminal is restored when the program ends by ${ending}`, needs("stty"), () => {
    using pty = openPty();
    using directory = temporaryDirectory();
    const before = stty(pty.path, "-g");
    const line = script(directory, async ({ PollableChannel, Selector, Thread }) => {
      const [ending, path] = process.argv.slice(2);
      PollableChannel.open(path).terminal().setRaw(true).setSpeed(300);
      globalThis.gc();
      await new Promise((resolve) => setTimeout(resolve, 10));
      const { execFileSync } = await import("node:child_process");
      console.log(String(execFileSync("sh", ["-c", 'stty speed <"$0"', path])).trim());
      if (ending === "exit") process.exit(0);
      if (ending === "throw") throw new Error("on purpose");
      if (ending === "reject") Promise.reject(new Error("on purpose"));
      if (ending !== "signal") return;
      Thread.currentThread().interruptOn("SIGTERM");
      process.kill(process.pid, "SIGTERM");
      Selector.open().select();
    });
    assertEquals([run([...line, ending, pty.path]).stdout, stty(pty.path, "-g")], ["300\n", before]);
  });
}

test("what is no terminal, a closed channel and bad arguments are refused", () => {
  using pty = openPty();
  using nothing = PollableChannel.open("/dev/null");
  assertEquals([nothing.isTerminal(), pty.slave.isTerminal()], [false, true]);
  assertThrows(() => nothing.terminal(), nio.IOException, "not a terminal");
  const terminal = pty.slave.terminal();
  assertThrows(() => terminal.setRaw(1), nio.IllegalArgumentException, "on");
  assertThrows(() => terminal.setSize({ columns: 65536, rows: 1 }), nio.IllegalArgumentException, "columns");
  assertThrows(() => terminal.setSize({ cols: 1, rows: 1 }), nio.NullPointerException, "columns");
  for (const baud of [0, 1.5, "9600"]) {
    assertThrows(() => terminal.setSpeed(baud), nio.IllegalArgumentException, "baud");
  }
  pty.slave.close();
  for (const call of [() => terminal.size(), () => terminal.setRaw(true), () => pty.slave.terminal()]) {
    assertThrows(call, nio.ClosedChannelException);
  }
});
