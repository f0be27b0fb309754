import { spawn } from "node:child_process";
import process from "node:process";
import { test } from "node:test";
import { assertEquals, assertMatch, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { isLinux, needs, onLinux, openDescriptors, output, run, temporaryDirectory } from "../support.ts";
import { launch, script, underPython } from "./fixtures.ts";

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

const flags = (path, ...names) => {
  const words = stty(path, "-a").split(/\s+/);
  return names.filter((name) => words.includes(name));
};

test("without echo a line is read but not shown, and that outlasts raw mode", () => {
  using pty = openPty();
  const terminal = pty.slave.terminal().setEcho(false);
  pty.master.write(encode("secret\n"));
  assertEquals(readText(pty.slave), "secret\n");
  pty.slave.write(encode("."));
  assertEquals(readText(pty.master), ".");
  terminal.setRaw(true).setRaw(false);
  assertEquals(flags(pty.path, "echo", "icanon"), ["icanon"]);
  terminal.setRaw(true).setEcho(true);
  assertEquals(flags(pty.path, "echo", "icanon"), ["echo"]);
  terminal.setRaw(false);
  assertEquals(flags(pty.path, "echo", "icanon"), ["echo", "icanon"]);
});

test("raw mode keeps the signal keys only when asked to", () => {
  using pty = openPty();
  pty.slave.terminal().setRaw(true, { signals: true });
  assertEquals(flags(pty.path, "isig", "icanon"), ["isig"]);
  pty.slave.terminal().setRaw(true);
  assertEquals(flags(pty.path, "isig", "icanon"), []);
});

test("serial settings add up, hold in and out of raw mode, and are restored", () => {
  using pty = openPty();
  const before = stty(pty.path, "-g"), port = PollableChannel.open(pty.path), terminal = port.terminal();
  const line = () => [stty(pty.path, "speed"), ...flags(pty.path, "parodd", "cstopb", "crtscts", "ixon", "ixoff")];
  terminal.setSerial({ speed: 9600, parity: "odd", flowControl: "software" }).setSerial({ stopBits: 2 }).setRaw(true);
  assertEquals(line(), ["9600", "parodd", "cstopb", "ixon", "ixoff"]);
  terminal.setSerial({ parity: "even", flowControl: "hardware" }).setRaw(false);
  assertEquals(line(), ["9600", "cstopb", "crtscts"]);
  port.close();
  assertEquals(stty(pty.path, "-g"), before);
});

// A pseudo-terminal drops these two, so only the request shows them.
test("data bits and parity reach the kernel, also in raw mode", isLinux ? needs("strace") : { skip: true }, () => {
  using directory = temporaryDirectory();
  const line = script(directory, ({ PollableChannel }) => {
    PollableChannel.openPty().slave.terminal().setSerial({ dataBits: 7, parity: "even" }).setRaw(true);
  });
  const calls = run(["strace", "-e", "trace=ioctl", ...line]).stderr;
  assertEquals(calls.match(/TCSETS2.*CS7.*PARENB/g)?.length, 2, calls);
});

test("a bad terminal option is refused, and changes nothing", () => {
  using pty = openPty();
  const terminal = pty.slave.terminal(), before = stty(pty.path, "-g");
  for (
    const [key, value] of [["dataBits", 9], ["parity", "mark"], ["stopBits", 1.5], ["flowControl", true], ["baud", 1]]
  ) {
    assertThrows(() => terminal.setSerial({ speed: 300, [key]: value }), nio.IllegalArgumentException, key);
  }
  assertThrows(() => terminal.setSerial(), nio.NullPointerException, "options");
  assertThrows(() => terminal.setRaw(true, { signal: true }), nio.IllegalArgumentException, "signals");
  assertThrows(() => terminal.setEcho("off"), nio.IllegalArgumentException, "on");
  assertEquals(stty(pty.path, "-g"), before);
});

test("a new pseudo-terminal erases a whole UTF-8 character", () => {
  using pty = openPty();
  pty.master.write(encode("a€\x7f\n"));
  assertEquals(readText(pty.slave), "a\n");
});

test("a port at VMIN=0 is quiet and not ended, until it hangs up", onLinux, async () => {
  using pty = openPty();
  using port = PollableChannel.open(pty.path).configureBlocking(false);
  using file = nio.FileChannel.open(pty.path);
  const bytes = new Uint8Array(4);
  pty.master.write(encode("\x04"));
  assertEquals(await port.readAsync(bytes), -1);
  stty(pty.path, "raw", "-echo", "min", "0", "time", "0");
  assertEquals([port.read(bytes), port.read([bytes])], [0, 0]);
  const reading = port.readAsync(bytes);
  pty.master.write(encode("ab"));
  assertEquals(await reading, 2);
  const writer = spawn("sh", ["-c", "sleep 0.1; printf c"], { stdio: ["ignore", pty.master.fd(), "ignore"] });
  assertEquals(file.read(bytes), 1);
  await new Promise((resolve) => writer.on("exit", resolve));
  pty.master.close();
  assertEquals([port.read(bytes), file.read(bytes)], [-1, -1]);
});

const LONG_PASTE = new Uint8Array(1 << 20);
const WRITERS = {
  "a blocking write": (master) => master.write(LONG_PASTE),
  "a gathering write": (master) => master.write([LONG_PASTE]),
  async "an awaited write"(master) {
    for (let count = 0; count < 1000; count++) await master.writeAsync(LONG_PASTE);
  },
  "a transfer"(master) {
    using file = nio.FileChannel.open(process.execPath);
    file.transferTo(0, LONG_PASTE.length, master);
  },
};

for (const [name, write] of Object.entries(WRITERS)) {
  test(`${name} to a master fails when the child has gone`, onLinux, async () => {
    using pty = openPty();
    pty.master.terminal().setRaw(true);
    spawn("sleep", ["0.1"], { stdio: [pty.slave.fd(), "ignore", "ignore"] });
    pty.slave.close();
    assertEquals(await (async () => await write(pty.master))().catch((error) => error.code), "EIO");
  });
}

for (const shellSetsModes of [true, false]) {
  const outcome = shellSetsModes ? "leaves the shell's settings" : "undoes its own settings";
  test(`a job that ends in the background is not stopped, and ${outcome}`, needs("python3"), async () => {
    await using shell = launch(
      ({ PollableChannel }) => {
        PollableChannel.open("/dev/tty").terminal().setEcho(false);
        console.log("set");
        PollableChannel.stdin().read(new Uint8Array(1));
      },
      underPython(`
import signal
os.setsid(); master, slave = pty.openpty(); fcntl.ioctl(slave, termios.TIOCSCTTY, 0)
signal.signal(signal.SIGTTOU, signal.SIG_IGN); signal.signal(signal.SIGHUP, signal.SIG_IGN)
def foreground(): os.setpgid(0, 0); os.tcsetpgrp(slave, os.getpid()); signal.signal(signal.SIGTTOU, signal.SIG_DFL)
job = subprocess.Popen(child, stdin=subprocess.PIPE, stdout=subprocess.PIPE, preexec_fn=foreground)
job.stdout.readline(); os.tcsetpgrp(slave, os.getpgrp())
modes = termios.tcgetattr(slave); modes[3] &= ~termios.ICANON
if ${Number(shellSetsModes)}: termios.tcsetattr(slave, termios.TCSANOW, modes)
job.stdin.close(); status = os.waitpid(job.pid, os.WUNTRACED)[1]
if os.WIFSTOPPED(status): os.kill(job.pid, signal.SIGKILL)
print(json.dumps([status, termios.tcgetattr(slave)[3] & termios.ECHO != 0]))`),
    );
    assertEquals(JSON.parse(await shell.line()), [0, !shellSetsModes]);
  });
}
