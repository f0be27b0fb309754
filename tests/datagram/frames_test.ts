import { readFileSync } from "node:fs";
import { test } from "node:test";
import { assertEquals } from "#assert";
import { DatagramChannels } from "../../mod.ts";
import { command, isolated, onLinux, start, temporaryDirectory } from "../support.ts";
import { udp } from "./fixtures.ts";
import { isolatedInNamespace, namespace, needsNamespace, VETH } from "./namespaces.ts";

test("originalLength is the length before truncation, also for a peek into no room", onLinux, () => {
  using directory = temporaryDirectory();
  using ip = udp(), unix = DatagramChannels.openUnix().bind({ path: directory.file("s") });
  for (const channel of [ip, unix]) {
    channel.send(new Uint8Array(300), channel.getLocalAddress());
    const seen = [0, 10, 300].map((room) => channel.receiveMessage(new Uint8Array(room), { peek: room < 300 }));
    assertEquals(seen.map(({ length, truncated, originalLength }) => [length, truncated, originalLength]), [
      [0, true, 300],
      [10, true, 300],
      [300, false, 300],
    ]);
  }
});

test("a frame's message has its VLAN tag and its whole length, alone and in a batch", needsNamespace(), () => {
  const seen = isolatedInNamespace(VETH, ({ DatagramBatch, DatagramChannels, ExtendedSocketOptions }) => {
    const single = DatagramChannels.openPacket("near"), out = DatagramChannels.openPacket("far", 0);
    const filtered = DatagramChannels.openPacket("near").setOption(
      ExtendedSocketOptions.SO_ATTACH_FILTER,
      "1, 6 0 0 20",
    );
    const batch = new DatagramBatch(1, 99, { messages: true });
    return [[], [0x81, 0, 0, 0], [0x88, 0xa8, 0xa0, 42]].flatMap((tag) => {
      out.write(Uint8Array.of(...Array(12).fill(2), ...tag, 0x88, 0xb5, ...Array(46).fill(0)));
      batch.receive(filtered);
      return [single.receiveMessage(new Uint8Array(30)), batch.message(0)].map((message) =>
        [message.length, message.originalLength, message.vlan, message.vlanProtocol, message.control.length].join()
      );
    });
  });
  assertEquals(seen, [
    "30,60,,,0",
    "20,60,,,0",
    "30,60,0,33024,0",
    "20,60,0,33024,0",
    "30,60,41002,34984,0",
    "20,60,41002,34984,0",
  ]);
});

test("the capture example puts VLAN tags back, within the snap length", needsNamespace(), async () => {
  using directory = temporaryDirectory();
  await using space = await namespace(VETH);
  const file = directory.file("out.pcap");
  const capture = command("examples/capture.ts", "-i", "near", "-c", "1", "-s", "40", "-w", file);
  await using tool = start(space.enter(["sh", "-c", 'exec "$@" 2>&1', "sh", ...capture]));
  assertEquals(await tool.line(), "listening on near");
  const frame = isolated(({ DatagramChannels }) => {
    const frame = Uint8Array.from({ length: 64 }, (_, at) => at);
    frame.set([0x88, 0xa8, 0xa0, 7, 0x81, 0, 0, 42, 0x88, 0xb5], 12);
    DatagramChannels.openPacket("far", 0).write(frame);
    return [...frame];
  }, { wrap: space.enter });
  assertEquals(await tool.line(), "1 frames captured");
  const pcap = readFileSync(file);
  assertEquals([pcap.readInt32LE(32), pcap.readInt32LE(36), [...pcap.subarray(40)]], [40, 64, frame.slice(0, 40)]);
});
