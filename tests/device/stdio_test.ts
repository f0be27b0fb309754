// Standard streams are shared with the shell, with children and with the runtime's console.
import process from "node:process";
import { test } from "node:test";
import { assertEquals } from "#assert";
import { isLinux, isolated, needs, output, temporaryDirectory } from "../support.ts";
import { script, underPython } from "./fixtures.ts";

const options = { ...isLinux ? needs("python3") : { skip: "needs Linux" }, timeout: 60_000 };

/** Python that makes `ours` and `theirs`, the two ends of a stream. The child `reads` its end, or writes it. */
const STREAMS = {
  "a pipe": "theirs, ours = os.pipe()[::1 if reads else -1]",
  "a FIFO": `os.mkfifo("fifo"); ends = os.open("fifo", os.O_RDONLY | os.O_NONBLOCK), os.open("fifo", os.O_WRONLY)
os.set_blocking(ends[0], True); theirs, ours = ends[::1 if reads else -1]`,
  "a pipe that cannot be reopened": `theirs, ours = os.pipe()[::1 if reads else -1]; os.fchmod(theirs, 0)
if os.getuid() == 0: child = ["setpriv", "--bounding-set=-all"] + child`,
  "a socket": "theirs, ours = [end.detach() for end in socket.socketpair()]",
  "a terminal": "import tty; ours, theirs = pty.openpty(); tty.setraw(theirs)",
  "a terminal's master": "import tty; theirs, ours = pty.openpty(); tty.setraw(ours)",
};

/** Runs `body` under a Python script, and returns what that prints. */
function drive(source, body, env = {}) {
  using directory = temporaryDirectory();
  return JSON.parse(
    output(underPython(source)(script(directory, body)), { cwd: directory.path, env, timeout: 50_000 }),
  );
}

for (const [name, setup] of Object.entries(STREAMS)) {
  test(`standard input on ${name} keeps its flags, and no read blocks, even after a child has run`, options, () => {
    const source = `reads = True\n${setup}
program = subprocess.Popen(child, stdin=theirs, stdout=subprocess.PIPE)
seen = [json.loads(program.stdout.readline()), os.get_blocking(theirs)]
os.write(ours, b"hello"); seen.append(json.loads(program.stdout.readline())); program.wait()
print(json.dumps(seen))`;
    const seen = drive(source, async ({ Channels, Pipe, PollableChannel, splice }) => {
      const input = PollableChannel.stdin().configureBlocking(false), bytes = new Uint8Array(8);
      (await import("node:child_process")).spawnSync("true", { stdio: "inherit" });
      const aborted = await input.readAsync(bytes, { signal: AbortSignal.timeout(20) }).catch((error) => error.name);
      const early = [input.read(bytes), input.read([bytes]), splice(input, Pipe.open().sink()), aborted];
      const chunk = Channels.newReadableStream(input).getReader().read();
      setTimeout(() => console.log(JSON.stringify(early)), 20);
      console.log((await chunk).value.length);
    });
    assertEquals(seen, [[0, 0, 0, "TimeoutError"], true, 5]);
  });

  test(`standard output on ${name} keeps its flags, and no write blocks or loses a byte`, options, () => {
    const source = `reads = False\n${setup}
open("data", "wb").write(b"x" * (1 << 20))
program = subprocess.Popen(child, stdout=theirs, stderr=subprocess.PIPE)
seen = [json.loads(program.stderr.readline()), os.get_blocking(theirs)]
left = seen[0].pop()
while left > 0: left -= os.read(ours, 65536).count(b"x")
print(json.dumps(seen + [left, program.wait()]))`;
    const seen = drive(source, async ({ Channels, FileChannel, Pipe, PollableChannel, splice }) => {
      const output = PollableChannel.stdout().configureBlocking(false), file = FileChannel.open("data");
      const bytes = new Uint8Array(1 << 20).fill(120), pipe = Pipe.open();
      (await import("node:child_process")).spawnSync("true", { stdio: "inherit" });
      pipe.sink().write(bytes.subarray(0, 60_000));
      const moves = [
        () => output.write([bytes.subarray(0, 100), bytes]),
        () => output.write(bytes),
        () => file.transferTo(0, bytes.length, output),
        () => splice(pipe.source().configureBlocking(false), output),
      ];
      let sent = 0;
      // A terminal makes room for a while, as it passes bytes on to its other side.
      for (let before = -1; sent > before; await new Promise((resolve) => setTimeout(resolve, 50))) {
        before = sent;
        for (const move of moves) for (let count; (count = move()) > 0;) sent += count;
      }
      const aborted = await output.writeAsync(bytes, { signal: AbortSignal.timeout(20) }).catch((error) => error.name);
      const written = Channels.newWritableStream(output).getWriter().write(bytes);
      // Not the console, for which Node itself makes standard output non-blocking.
      const report = new TextEncoder().encode(JSON.stringify([sent > 0, aborted, sent + 2 * bytes.length]) + "\n");
      setTimeout(() => PollableChannel.stderr().write(report), 20);
      await written;
      const blocking = PollableChannel.stdout();
      blocking.write([bytes]);
    });
    assertEquals(seen, [[true, "TimeoutError"], true, 0, 0]);
  });
}

test("however the program ends, the shell's pipe, socket and terminal still block", options, () => {
  const source = `seen = []
for ending in ["kill", "throw", "exit", "adopt"]:
  ends = [os.pipe()[0], socket.socketpair()[0].detach(), pty.openpty()[1]]
  subprocess.run(child + [ending], stdin=ends[0], stdout=ends[1], stderr=ends[2])
  seen.append([os.get_blocking(end) for end in ends])
print(json.dumps(seen))`;
  const seen = drive(source, ({ Pipe, PollableChannel }) => {
    const ending = process.argv[2];
    if (ending === "adopt") globalThis.kept = [Pipe.SourceChannel.adopt(0), PollableChannel.adopt(1)];
    else globalThis.kept = [PollableChannel.stdin(), PollableChannel.stdout(), PollableChannel.stderr()];
    if (ending === "throw") throw new Error("on purpose");
    if (ending === "exit") process.exit(0);
    process.kill(process.pid, "SIGKILL");
  });
  assertEquals(seen, Array(4).fill([true, true, true]));
});

test("a file on standard output keeps its position, and a FIFO whose writer has left is selected", options, () => {
  const source = `reads = True\n${STREAMS["a FIFO"]}
os.close(ours); log = os.open("log", os.O_WRONLY | os.O_CREAT); os.write(log, b"[")
subprocess.run(child, stdin=theirs, stdout=log); os.write(log, b"]"); print(open("log").read())`;
  const seen = drive(source, ({ PollableChannel, Selector }) => {
    const [input, selector] = [PollableChannel.stdin().configureBlocking(false), Selector.open()];
    input.register(selector, 1);
    PollableChannel.stdout().write(
      new TextEncoder().encode(`${selector.select(5000)}, ${input.read(new Uint8Array(1))}`),
    );
  });
  assertEquals(seen, [1, -1]);
});

test("a detached standard stream blocks as the original does", options, () => {
  const blocks = isolated(async ({ PollableChannel }, load) => {
    const { statusFlags } = await load("ffi/descriptor.ts"), { C } = await load("ffi/abi/mod.ts");
    return (statusFlags(PollableChannel.stdin().detach()) & C.O_NONBLOCK) === 0;
  }, { wrap: underPython("subprocess.run(child, stdin=subprocess.PIPE)") });
  assertEquals(blocks, true);
});

test("inetd's connection keeps its flags, never blocks, and ends when its channel closes", options, () => {
  const source =
    `server = socket.create_server(("127.0.0.1", 0)); ours = socket.create_connection(server.getsockname(), 20)
theirs = server.accept()[0]
program = subprocess.Popen(child, stdin=theirs, stdout=theirs, stderr=theirs); lines = ours.makefile()
seen = [lines.readline(), os.get_blocking(theirs.fileno())]; theirs.close(); ours.send(b"x")
print(json.dumps(seen + [lines.read(), program.poll()])); program.kill()`;
  const seen = drive(source, ({ ByteBuffer, SelectorProvider, Thread }) => {
    const channel = SelectorProvider.provider().inheritedChannel().configureBlocking(false), bytes = new Uint8Array(1);
    const counts = [
      channel.read(bytes),
      channel.read([bytes]),
      channel.read(ByteBuffer.allocate(1)),
      channel.peek(bytes),
    ];
    process.getBuiltinModule("node:fs").writeSync(1, `${counts}\n`);
    channel.configureBlocking(true).read(bytes);
    channel.write(bytes);
    channel.close();
    console.log("this goes nowhere");
    Thread.sleep(30_000);
  });
  assertEquals(seen, ["0,0,0,0\n", true, "x", null]);
});

test("an inherited listener and datagram socket keep their flags through a kill, and never block", options, () => {
  const source = `tcp = socket.create_server(("127.0.0.1", 0))
udp = socket.socket(type=socket.SOCK_DGRAM); udp.bind(("127.0.0.1", 0))
lines = [subprocess.run(child, stdin=each, stdout=subprocess.PIPE).stdout for each in (tcp, udp)]
print(json.dumps([json.loads(line) for line in lines] + [os.get_blocking(each.fileno()) for each in (tcp, udp)]))`;
  const seen = drive(source, ({ DatagramBatch, SelectorProvider, SocketChannel }) => {
    const channel = SelectorProvider.provider().inheritedChannel().configureBlocking(false);
    const [local, bytes, seen] = [channel.getLocalAddress(), new Uint8Array(2), []];
    if (channel.accept) {
      seen.push(channel.accept());
      SocketChannel.open(local).write(bytes);
      seen.push(channel.configureBlocking(true).accept().read(bytes), channel.configureBlocking(false).accept());
    } else {
      seen.push(channel.receive(bytes), channel.receiveMessage(bytes), new DatagramBatch(2, 8).receive(channel));
      seen.push(channel.connect(local).read(bytes), channel.read([bytes]), channel.write(bytes));
      seen.push(channel.configureBlocking(true).read(bytes));
    }
    process.getBuiltinModule("node:fs").writeSync(1, JSON.stringify(seen));
    process.kill(process.pid, "SIGKILL");
  });
  assertEquals(seen, [[null, 2, null], [null, null, 0, 0, 0, 2, 2], true, true]);
});

test("an accept on an inherited listener waits its turn, and does not block if a rival was first", options, () => {
  const source = `import fcntl, select, time
server = socket.create_server(("127.0.0.1", 0)); client = socket.create_connection(server.getsockname())
fcntl.lockf(server, fcntl.LOCK_EX)
program = subprocess.Popen(child, stdin=server, stdout=subprocess.PIPE)
program.stdout.readline(); time.sleep(0.2)
if select.select([server], [], [], 0)[0]: server.accept()
fcntl.lockf(server, fcntl.LOCK_UN)
print(program.stdout.readline().decode())`;
  const accepted = drive(source, ({ SelectorProvider }) => {
    const server = SelectorProvider.provider().inheritedChannel().configureBlocking(false);
    console.log("accepting");
    console.log(JSON.stringify(server.accept()));
  });
  assertEquals(accepted, null);
});
