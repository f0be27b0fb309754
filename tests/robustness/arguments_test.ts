import process from "node:process";
import { test } from "node:test";
import { assert, assertEquals } from "#assert";
import { isolated, temporaryDirectory } from "../support.ts";

/** Calls every method of a sample of every class with hostile arguments. A crash or a hang fails the child. */
async function abuse(nio) {
  const { ByteBuffer, StandardOpenOption: { CREATE, READ, WRITE } } = nio;
  const loopback = () => new nio.InetSocketAddress("127.0.0.1", 0);
  const closed = nio.Pipe.open().sink();
  closed.close();
  const detached = new Uint8Array(8);
  detached.buffer.transfer();
  const values = () => [
    undefined,
    null,
    NaN,
    -1,
    0.5,
    2 ** 31,
    2 ** 60,
    1n,
    "a\0b",
    {},
    [],
    [null],
    true,
    Symbol("s"),
    closed,
    detached,
    new Uint8Array(new ArrayBuffer(4, { maxByteLength: 8 })),
    new Uint8Array(new SharedArrayBuffer(4)),
    { path: "x".repeat(5000) },
    { hostname: "127.0.0.1", port: 1e9 },
    new Proxy({}, {}),
    { control: [{ level: 1, type: 1, data: detached }], columns: 2 ** 16, rows: -1, interface: 2 ** 31, portId: -1 },
  ];
  const file = () => nio.FileChannel.open("f", CREATE, READ, WRITE, nio.StandardOpenOption.DELETE_ON_CLOSE);
  const server = nio.ServerSocketChannel.open().bind(loopback());
  const socket = () => ((near) => (server.accept().close(), near))(nio.SocketChannel.open(server.getLocalAddress()));
  const udp = () => nio.DatagramChannel.open().bind(loopback()).configureBlocking(false);
  const selector = nio.Selector.open(), idle = udp();
  const { master } = nio.PollableChannel.openPty();
  const PUBLIC = [
    "InetSocketAddress",
    "DatagramPacket",
    "DatagramBatch",
    "Inet4Address",
    "Inet6Address",
    "Reader",
    "Writer",
    "CharsetDecoder",
    "CharsetEncoder",
  ];
  const samples = {
    ByteBuffer: () => ByteBuffer.allocate(16),
    MappedByteBuffer: () => {
      using channel = file();
      return channel.map(nio.FileChannel.MapMode.READ_WRITE, 0, 16);
    },
    Selector: () => nio.Selector.open(),
    SocketChannel: socket,
    Socket: () => socket().socket(),
    ServerSocketChannel: () => nio.ServerSocketChannel.open().bind(loopback()).configureBlocking(false),
    DatagramChannel: udp,
    DatagramSocket: () => udp().socket(),
    DatagramPacket: () => new nio.DatagramPacket(new Uint8Array(4), 4),
    DatagramBatch: () => new nio.DatagramBatch(2, 16),
    Source: () => ((pipe) => (pipe.sink().close(), pipe.source()))(nio.Pipe.open()),
    PollableChannel: () => nio.PollableChannel.open("/dev/null", 5),
    FileChannel: file,
    AsynchronousFileChannel: () => nio.AsynchronousFileChannel.open("/dev/null", READ, WRITE),
    AsynchronousSocketChannel: () => nio.AsynchronousSocketChannel.adopt(socket().detach()),
    InputStream: () => nio.Channels.newInputStream(file()),
    OutputStream: () => nio.Channels.newOutputStream(file()),
    Reader: () => nio.Channels.newReader(file(), "UTF-8"),
    Writer: () => nio.Channels.newWriter(file(), "UTF-8"),
    Charset: () => nio.StandardCharsets.UTF_8,
    CharsetDecoder: () => nio.StandardCharsets.UTF_8.newDecoder(),
    CharsetEncoder: () => nio.StandardCharsets.UTF_8.newEncoder(),
    InetSocketAddress: loopback,
    InetAddress: () => loopback().getAddress(),
    Inet6Address: () => nio.InetAddress.getByName("::1"),
    UnixDomainSocketAddress: () => nio.UnixDomainSocketAddress.of("s"),
    NetworkInterface: () => nio.NetworkInterface.getByInetAddress(loopback().getAddress()),
    SelectionKey: () => (selector.selectNow(), idle.register(selector, 0)),
    CancelledKey: () => ((key) => (key.cancel(), key))(udp().register(selector, 0)),
    UnixSocketChannel: () => (([near, far]) => (far.close(), near))(nio.SocketChannel.openPair()),
    NonBlockingSocketChannel: () => socket().configureBlocking(false),
    ServerSocket: () => samples.ServerSocketChannel().socket(),
    Sink: () => nio.Pipe.open().sink().configureBlocking(false),
    FileLock: () => file().lock(),
    AsynchronousServerSocketChannel: () => nio.AsynchronousServerSocketChannel.open(),
    AsynchronousChannelGroup: () => nio.AsynchronousChannelGroup.withFixedThreadPool(1),
    SelectorProvider: () => nio.SelectorProvider.provider(),
    AsynchronousChannelProvider: () => nio.AsynchronousChannelProvider.provider(),
    TimeUnit: () => nio.TimeUnit.SECONDS,
    UnconnectedSocketChannel: () => nio.SocketChannel.open().configureBlocking(false),
    UnixDatagramChannel: () => nio.DatagramChannels.openUnix().configureBlocking(false),
    RawSocketAddress: () => nio.RawSocketAddress.of(new Uint8Array(16).fill(99)),
    Terminal: () => master.terminal(),
    Thread: () => nio.Thread.currentThread(),
    CharBuffer: () => nio.CharBuffer.allocate(16),
    WrappedText: () => nio.CharBuffer.wrap("some text"),
    CoderResult: () => nio.CoderResult.malformedForLength(1),
  };
  for (const type of ["Char", "Short", "Int", "Long", "Float", "Double"]) {
    samples[`${type}Buffer view`] = () => ByteBuffer.allocate(32)[`as${type}Buffer`]();
  }
  if (process.platform === "linux") {
    samples.TimerChannel = () => nio.TimerChannel.open().schedule(0, 0.01).configureBlocking(false);
    samples.SpliceBuffer = () => nio.SpliceBuffer.open();
    samples.PacketSocketAddress = () => nio.PacketSocketAddress.from({ interface: "lo" });
    samples.NetlinkSocketAddress = () => nio.NetlinkSocketAddress.from();
  }
  for (const [label, make] of Object.entries(samples)) {
    const sample = make(), end = ["close", "unmap"].find((name) => name in sample);
    if (end) sample[end](), samples[`closed ${label}`] = () => ((subject) => (subject[end](), subject))(make());
  }
  // The constructors that are public.
  const constructors = {};
  for (const name of PUBLIC) constructors[name.toLowerCase()] = (...parameters) => new nio[name](...parameters);
  samples.new = () => constructors;
  for (const [name, type] of Object.entries(nio)) {
    if (!(type.prototype instanceof Error)) samples[`static ${name}`] = () => type;
  }

  // These wait by design, are protected, would act on the process's own descriptors or thread, or ask a name server.
  const skipped =
    /^([A-Z].*|constructor|select(Async)?|sleep|whenReady|receive\w*Async|awaitTermination|begin|end|impl.*|viewOf|deregister|readSome|detach|inheritedChannel|std(in|out|err)|setProvider|interrupt|getLocalHost|get\w*HostName|call|apply|caller|arguments|readable|writable)$/;
  const faults = new Set();
  let calls = 0;
  async function attempt(label, call) {
    try {
      calls++;
      await call();
    } catch (error) {
      if (!(error instanceof nio.Exception || error instanceof nio.OutOfMemoryError)) faults.add(`${label}: ${error}`);
    }
  }
  for (const [label, make] of Object.entries(samples)) {
    const names = new Set(), first = make();
    for (
      let type = first;
      type && type !== Object.prototype && type !== Function.prototype;
      type = Object.getPrototypeOf(type)
    ) {
      for (const name of Object.getOwnPropertyNames(type)) {
        if (!skipped.test(name) && name !== "prototype" && typeof first[name] === "function") names.add(name);
      }
    }
    first.close?.();
    for (const name of names) {
      if (label.endsWith("Selector") && name === "register") continue;
      const subject = make();
      // As a host name it would go to a name server.
      const overlong = /^(open|of|forName)$/.test(name) ? ["x".repeat(5000)] : [];
      for (const value of [...values(), ...overlong]) {
        for (
          const parameters of [[value], [value, value], [value, value, value], [new Uint8Array(4), value], [
            0,
            value,
            value,
          ]]
        ) {
          // Descriptor 0 is not ours to adopt.
          if (parameters[0] === 0 && /adopt|duplicate/.test(name)) continue;
          await attempt(`${label}.${name}`, () => subject[name](...parameters));
        }
      }
      subject.close?.();
    }
  }
  // Every option takes each value, on every kind of socket.
  const options = [nio.StandardSocketOptions, nio.ExtendedSocketOptions].flatMap(Object.values);
  for (const make of [socket, udp, samples.ServerSocketChannel, samples.UnixDatagramChannel]) {
    using subject = make();
    for (const option of options) {
      for (const value of values()) await attempt(`setOption ${option}`, () => subject.setOption(option, value));
    }
  }
  return { calls, faults: [...faults] };
}

test("hostile arguments give named exceptions, and never a crash or a hang", { timeout: 120_000 }, () => {
  using directory = temporaryDirectory();
  const { calls, faults } = isolated(abuse, { cwd: directory.path });
  assertEquals(faults, []);
  assert(calls > 60_000, `only ${calls} calls were made`);
});
