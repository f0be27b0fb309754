import { existsSync } from "node:fs";
import { test } from "node:test";
import { assertEquals, assertMatch, assertThrows } from "#assert";
import { utunCalls } from "../../ffi/device/tun.ts";
import { C } from "../../ffi/abi/mod.ts";
import { IoVector } from "../../ffi/io.ts";
import { openSocketPair } from "../../ffi/net/socket.ts";
import { IllegalArgumentException, PollableChannel } from "../../mod.ts";
import { isolatedInNamespace, namespace, needsNamespace, unprivileged, wrapped } from "../datagram/namespaces.ts";
import { command, isolated, onLinux, output, run } from "../support.ts";
import { launch } from "./fixtures.ts";

const usable = existsSync("/dev/net/tun") && run(["test", "-w", "/dev/net/tun"]).status === 0;
const needsTun = (...programs) =>
  usable ? needsNamespace(...programs) : { skip: "needs the right to open /dev/net/tun" };

test("ping gets a reply from a script behind a TUN device", needsTun("ping"), async () => {
  await using space = await namespace();
  await using responder = launch(async ({ ByteBuffer, PollableChannel }) => {
    const tun = PollableChannel.openTun("nio%d"), packet = ByteBuffer.allocate(1500);
    console.log(tun.interfaceName);
    while (await tun.readAsync(packet.clear()) > 0) {
      const isEchoRequest = packet.get(0) === 0x45 && packet.get(9) === 1 && packet.get(20) === 8;
      if (!isEchoRequest) continue;
      const [from, to, sum] = [packet.getInt(12), packet.getInt(16), (packet.getShort(22) & 0xffff) + 0x800];
      packet.putInt(12, to).putInt(16, from).put(20, 0).putShort(22, (sum + (sum >> 16)) << 16 >> 16);
      tun.write(packet.flip());
    }
  }, space.enter);
  assertEquals(await responder.line(), "nio0");
  space.sh("ip address add 192.0.2.1/24 dev nio0; ip link set nio0 up");
  assertMatch(space.sh("ping -n -c 2 -i 0.2 -W 10 192.0.2.2"), / 2 received/);
  assertMatch(output(space.enter(command("examples/ping.ts", "-c", 1, "192.0.2.9"))), /from 192\.0\.2\.9/);
});

test("a TAP device carries Ethernet frames, is selected, and goes with its channel", needsTun(), () => {
  const seen = isolatedInNamespace("", async ({ DatagramChannel, NetworkInterface, PollableChannel, Selector }) => {
    const tap = PollableChannel.openTun("wire", { tap: true }),
      selector = Selector.open(),
      frame = new Uint8Array(1514);
    (await import("node:child_process")).execSync(
      "echo 1 > /proc/sys/net/ipv6/conf/wire/disable_ipv6; ip address add 192.0.2.1/24 dev wire; ip link set wire up",
    );
    DatagramChannel.open().send(Uint8Array.of(1), { hostname: "192.0.2.2", port: 9 });
    tap.configureBlocking(false).register(selector, 1);
    const seen = [selector.select(10_000), tap.read(frame), [...frame.subarray(12, 14)]];
    try {
      PollableChannel.openTun("wire", { tap: true });
    } catch (error) {
      seen.push(error.code);
    }
    tap.close();
    return [...seen, NetworkInterface.getByName("wire")];
  });
  const ARP = [8, 6];
  assertEquals(seen, [1, 42, ARP, "EBUSY", null]);
});

test("without the privilege, the error names it", needsTun("setpriv"), () => {
  const message = isolated(({ PollableChannel }) => {
    try {
      PollableChannel.openTun("");
    } catch (error) {
      return error.message;
    }
  }, { wrap: (line) => wrapped("", unprivileged(line)) });
  assertMatch(message, /EPERM.*CAP_NET_ADMIN/);
});

test("a bad name or option is refused before anything is opened", onLinux, () => {
  for (const name of ["x".repeat(16), "é".repeat(8), "a/b", "a b", "a\0", ".."]) {
    assertThrows(() => PollableChannel.openTun(name), IllegalArgumentException, "interface name");
  }
  assertThrows(() => PollableChannel.openTun("a/b", { TAP: true }), IllegalArgumentException, "TAP");
  assertThrows(() => PollableChannel.openTun("a/b", { tap: 1 }), IllegalArgumentException, "tap");
});

test("utun's family header is added to each packet and taken off again", () => {
  const [ours, theirs] = openSocketPair(C.SOCK_DGRAM);
  using _ = PollableChannel.adopt(ours);
  using kernel = PollableChannel.adopt(theirs);
  const bytes = new Uint8Array(8), vector = new IoVector(2);
  assertEquals(utunCalls.write(ours, Uint8Array.of(0, 0x45, 1), 1, 2), 2);
  assertEquals([...bytes.subarray(0, kernel.read(bytes))], [0, 0, 0, 2, 0x45, 1]);
  const parts = [Uint8Array.of(0x60), Uint8Array.of(1, 2)];
  for (const part of parts) vector.add(part, 0, part.length);
  assertEquals(utunCalls.writeVector(ours, vector), 3);
  assertEquals([...bytes.subarray(0, kernel.read(bytes))], [0, 0, 0, 30, 0x60, 1, 2]);
  for (let count = 0; count < 2; count++) kernel.write(Uint8Array.of(0, 0, 0, 2, 5, 6, 7, 8));
  assertEquals([utunCalls.readVector(ours, vector), ...parts[0], ...parts[1]], [3, 5, 6, 7]);
  assertEquals([...bytes.subarray(0, utunCalls.read(ours, bytes, 0, 8))], [5, 6, 7, 8]);
});
