// Conditions that poll reports for ever, because the call that waits does not clear them.
import { test } from "node:test";
import { assert, assertEquals } from "#assert";
import { isolated, onLinux } from "../support.ts";

const options = { ...onLinux, timeout: 60_000 };

async function waitWhileStuck(nio, load) {
  const { runtime } = await load("ffi/runtime/mod.ts"), { link } = runtime;
  const { shutdown } = await load("ffi/net/socket.ts");
  const { connection, inWorker } = await load("tests/select/fixtures.ts");
  let polls = 0;
  runtime.link = (library, symbol, ...rest) => {
    const native = link(library, symbol, ...rest);
    if (symbol === "epoll_create1" && process.env.NO_EPOLL) return null;
    return symbol === "poll" ? (...args) => (polls++, native(...args)) : native;
  };
  const { define } = nio.ExtendedSocketOptions, loopback = { hostname: "127.0.0.1", port: 0 };
  const udp = () => nio.DatagramChannel.open(nio.StandardProtocolFamily.INET).bind(loopback);
  const receive = (channel) => channel.socket().receive(new nio.DatagramPacket(new Uint8Array(9), 9));
  const timed = (channel, call) => {
    channel.socket().setSoTimeout(300);
    polls = 0;
    try {
      return [call(channel), polls];
    } catch (error) {
      return [error.name, polls];
    }
  };

  const gone = udp(), queued = udp().setOption(define("IP_RECVERR", 0, 11, "boolean"), true);
  const address = gone.getLocalAddress();
  gone.close();
  queued.send(Uint8Array.of(1), address);
  timed(queued, receive);

  const shut = udp().connect(queued.getLocalAddress());
  shutdown(shut.fd(), "input");

  // A timestamp for each segment sent goes to the error queue.
  const { near } = connection();
  near.setOption(define("SO_TIMESTAMPING", 1, 37, "int"), 0x12).write(Uint8Array.of(1));

  const stuck = [
    timed(queued, receive),
    timed(shut, receive),
    timed(near, () => near.socket().getInputStream().read()),
  ];
  await using _sender = inWorker(({ DatagramChannel, Thread }, to) => {
    Thread.sleep(100);
    DatagramChannel.open().send(Uint8Array.of(7), to);
  }, queued.getLocalAddress().toJSON());
  // Some runtimes start a worker only once the event loop turns.
  await new Promise((resolve) => setTimeout(resolve, 20));
  const byte = new Uint8Array(1);
  queued.receive(byte);
  return { stuck, received: byte[0] };
}

for (const [name, env] of [["with epoll", {}], ["without epoll", { NO_EPOLL: "1" }]]) {
  test(`a wait on a queued error or a shutdown keeps its deadline and does not spin, ${name}`, options, () => {
    const { stuck, received } = isolated(waitWhileStuck, { env, timeout: 30_000 });
    for (const [outcome, polls] of stuck) {
      assertEquals(outcome, "SocketTimeoutException");
      assert(polls > 0 && polls < 200, `${polls} polls`);
    }
    assertEquals(received, 7);
  });
}
