import { test } from "node:test";
import { assert, assertEquals, assertFalse } from "#assert";
import { decodeTcpInfo } from "../../channels/net/tcp_info_option.ts";
import { ExtendedSocketOptions, ServerSocketChannel, SocketChannel } from "../../mod.ts";
import { onLinux } from "../support.ts";

const { TCP_INFO } = ExtendedSocketOptions;

test("TCP_INFO counts a server's queue and a connection's bytes", onLinux, () => {
  using server = ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 }, 7);
  using client = SocketChannel.open(server.getLocalAddress());
  const queue = server.getOption(TCP_INFO);
  assertEquals([queue.state, queue.unacked, queue.sacked], ["LISTEN", 1, 7]);
  using peer = server.accept();
  client.write(new Uint8Array(1000));
  peer.read(new Uint8Array(1000));
  const [sender, receiver] = [client.getOption(TCP_INFO), peer.getOption(TCP_INFO)];
  assertEquals([sender.bytesSent - sender.bytesRetransmitted, receiver.bytesReceived], [1000, 1000]);
  assertEquals([sender.congestionState, sender.maxPacingRate, sender.notSentBytes], ["OPEN", Infinity, 0]);
  assertEquals(sender.sendWindowScale, receiver.receiveWindowScale);
  assert(sender.minRtt > 0);
});

test("a round trip that has not been measured is absent", onLinux, () => {
  using channel = SocketChannel.open();
  assertFalse("minRtt" in channel.getOption(TCP_INFO));
});

test("what an older kernel does not fill is absent", () => {
  const keys = (size) => Object.keys(decodeTcpInfo(new Uint8Array(size), 6));
  const added = (from, to) => keys(to).filter((key) => !keys(from).includes(key));
  assertEquals(added(104, 120), ["pacingRate", "maxPacingRate"]);
  assertEquals(added(160, 168), ["deliveryRate", "deliveryRateAppLimited"]);
  assertEquals(added(224, 232), ["receivedOutOfOrder", "sendWindow", "fastOpenClientFail"]);
  assertEquals(added(248, 280).length, 9);
});

test("counters are unsigned, and 64 bits wide where the kernel's are", () => {
  const view = new DataView(new ArrayBuffer(280));
  view.setUint32(136, 2 ** 32 - 2, true);
  view.setBigUint64(200, 2n ** 40n + 2n ** 31n, true);
  view.setUint8(5, 0b1000_0010);
  const { segmentsOut, bytesSent, options } = decodeTcpInfo(new Uint8Array(view.buffer), 7);
  assertEquals([segmentsOut, bytesSent, options], [2 ** 32 - 2, 2 ** 40 + 2 ** 31, ["SACK", "TFO_CHILD"]]);
});

test("the last four bytes are read as the kernel's version lays them out", () => {
  const read = (last, major) => {
    const info = decodeTcpInfo(Uint8Array.of(...new Uint8Array(276), ...last), major);
    return [info.ecnMode, info.accurateEcnOptionSeen, info.accurateEcnFailMode];
  };
  assertEquals(read([9, 0, 3, 0], 6), [undefined, 3, 9]);
  assertEquals(read([0b1001_11_10, 0, 0, 0], 7), [2, 3, 9]);
});
