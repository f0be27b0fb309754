import process from "node:process";
import { test } from "node:test";
import { assertEquals } from "#assert";
import { isolated } from "../support.ts";

async function unhandledAfter(nio, load) {
  const { sleep, withPeer } = await load("tests/loop/fixtures.ts");
  const { lines, newChannel, readFully, writeFully } = nio.Channels;
  const unhandled = new Set(), [small, large] = [8, 16 << 20].map((size) => () => new Uint8Array(size));
  let current;
  process.on("unhandledRejection", () => unhandled.add(current));
  const channels = {
    socket: (pair) => pair.socket,
    selectable: (pair) => pair.peer,
    streams: () => newChannel({ readable: new ReadableStream(), writable: new TransformStream().writable }),
  };
  const helpers = {
    readFully: (channel) => readFully(channel, small()),
    writeFully: (channel) => writeFully(channel, large()),
    readLineAsync: (channel) => nio.ChannelReader.of(channel).readLineAsync({ timeout: 9000 }),
    lines: (channel) => [lines(channel)].forEach((each) => [each.next(), each.next()]),
  };
  for (const [kind, channelOf] of Object.entries(channels)) {
    for (const [name, start] of Object.entries(helpers)) {
      // The close comes before the first call, between two calls, and during a wait.
      for (const pause of [() => {}, async () => {}, () => sleep(10)]) {
        using pair = withPeer();
        const channel = channelOf(pair);
        current = `${name} on ${kind}`;
        start(channel);
        const pausing = pause();
        if (pausing) await pausing;
        channel.close();
        await sleep(5);
      }
    }
  }
  const datagrams = nio.DatagramChannel.open();
  current = "a batch";
  new nio.DatagramBatch(1, 8).receiveAsync(datagrams);
  datagrams.close();
  await sleep(5);
  using pair = withPeer();
  pair.socket.close();
  current = "a call that comes after the close";
  readFully(pair.socket, small());
  await sleep(20);
  return [...unhandled];
}

test("closing a channel under a helper is no unhandled rejection, but using a closed one is", () => {
  assertEquals(isolated(unhandledAfter), ["a call that comes after the close"]);
});
