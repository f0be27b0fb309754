import { test } from "node:test";
import { assertEquals, assertMatch, assertThrows } from "#assert";
import { utunCalls } from "../../ffi/device/tun.ts";
import { C } from "../../ffi/abi/mod.ts";
import { IoVector } from "../../ffi/io.ts";
import { openSocketPair } from "../../ffi/net/socket.ts";
import { IllegalArgumentException, PollableChannel } from "../../mod.ts";
import { isolatedInNamespace, namespace, unprivileged, wrapped } from "../datagram/namespaces.ts";
import { command, isolated, onLinux, output } from "../support.ts";
import { launch, needsTun } from "./fixtures.ts";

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

test("addresses of both families and the MTU are set, and can be bound at once", needsTun(), () => {
  const seen = isolatedInNamespace("", async ({ DatagramChannel, PollableChannel }) => {
    const { execSync } = await import("node:child_process");
    return [false, true].map((tap) => {
      using _ = PollableChannel.openTun("t", { tap, address: ["192.0.2.1/25", "fd00::1/64"], mtu: 1300 });
      for (const hostname of ["192.0.2.1", "fd00::1"]) DatagramChannel.open().bind({ hostname, port: 0 }).close();
      const [{ mtu, flags, addr_info }] = JSON.parse(execSync("ip -json address show t"));
      const addresses = addr_info.filter(({ scope }) => scope === "global");
      return [mtu, flags.includes("UP"), addresses[0].broadcast, ...addresses.map((a) => `${a.local}/${a.prefixlen}`)];
    });
  });
  assertEquals(seen, [null, "192.0.2.127"].map((broadcast) => [1300, true, broadcast, "192.0.2.1/25", "fd00::1/64"]));
});

test("the queues of a multi-queue device share its flows", needsTun(), () => {
  const counts = isolatedInNamespace("", ({ DatagramChannel, PollableChannel }) => {
    const options = { multiQueue: true, address: "192.0.2.1/24" }, packet = new Uint8Array(1500);
    const queues = [0, 1].map(() => PollableChannel.openTun("t", options).configureBlocking(false));
    using sender = DatagramChannel.open();
    for (let port = 1; port <= 64; port++) sender.send(Uint8Array.of(1), { hostname: "192.0.2.2", port });
    return queues.map((queue) => {
      let count = 0;
      while (queue.read(packet) > 0) count += Number(packet[0] === 0x45);
      return count;
    });
  });
  assertEquals([counts[0] + counts[1], counts.includes(0)], [64, false]);
});

test("a device made beforehand opens as it was made, and keeps its address", needsTun(), () => {
  const setup = `ip tuntap add solo mode tun; ip tuntap add many mode tap multi_queue
    ip address add 198.51.100.1/24 dev solo`;
  const seen = isolatedInNamespace(setup, ({ NetworkInterface, PollableChannel }) => {
    const attempts = [
      ["solo", { address: "192.0.2.1/24" }],
      ["many", { tap: true }],
      ["many", { tap: true, multiQueue: false }],
      ["solo", { multiQueue: true }],
    ].map(([name, options]) => {
      try {
        using tun = PollableChannel.openTun(name, options);
        return tun.interfaceName;
      } catch (error) {
        return error.message.includes("multiQueue") && error.code;
      }
    });
    const addresses = [...NetworkInterface.getByName("solo").getInetAddresses()].map((each) => each.getHostAddress());
    return [...attempts, ...addresses.filter((text) => text.includes(".")).sort()];
  });
  assertEquals(seen, ["solo", "many", "EINVAL", "EINVAL", "192.0.2.1", "198.51.100.1"]);
});

test("a set-up that fails names its cause, and leaves no interface", needsTun(), () => {
  const setup = "echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6";
  const [message, left] = isolatedInNamespace(setup, ({ NetworkInterface, PollableChannel }) => {
    try {
      PollableChannel.openTun("t", { address: "fd00::1/64" });
    } catch (error) {
      return [error.message, NetworkInterface.getByName("t")];
    }
  });
  assertMatch(message, /fd00::1\/64.*IPv6 is disabled/);
  assertEquals(left, null);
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
  for (const address of ["10.0.0.1", "10.1/8", "10.0.0.1/33", "fd00::1/129", "localhost/8", "0.0.0.0/0", 1, [1]]) {
    assertThrows(() => PollableChannel.openTun("a/b", { address }), IllegalArgumentException, "prefix length");
  }
  for (const options of [{ mtu: 67 }, { mtu: 65536 }, { mtu: 1279, address: "fd00::1/64" }]) {
    assertThrows(() => PollableChannel.openTun("a/b", options), IllegalArgumentException, "mtu");
  }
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
