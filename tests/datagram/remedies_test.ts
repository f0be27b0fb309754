import { test } from "node:test";
import { assertEquals, assertThrows } from "#assert";
import { IllegalArgumentException } from "../../mod.ts";
import { isolated } from "../support.ts";
import { udp } from "./fixtures.ts";
import { needsNamespace, unprivileged, wrapped } from "./namespaces.ts";

test(
  "every call that meets a low port, a broadcast or a missing scope names the remedy",
  needsNamespace("setpriv"),
  () => {
    const seen = isolated(async (nio) => {
      const byte = Uint8Array.of(1), udp = () => nio.DatagramChannel.open();
      const batch = () => ((batch) => batch.add(byte) && batch)(new nio.DatagramBatch(1, 1));
      const binds = ["DatagramChannel", "SocketChannel", "ServerSocketChannel", "AsynchronousServerSocketChannel"]
        .map((name) => (address) => {
          using channel = nio[name].open();
          channel.bind(address);
        });
      const connects = [
        (to) => nio.SocketChannel.open(to),
        (to) => nio.SocketChannel.open().configureBlocking(false).connect(to),
        async (to) => {
          using channel = nio.AsynchronousSocketChannel.open();
          await channel.connect(to);
        },
      ];
      const sends = [
        (to) => udp().connect(to),
        (to) => udp().send(byte, to),
        (to) => udp().sendAsync(byte, to),
        (to) => udp().sendMessage(byte, { to }),
        (to) => batch().send(udp(), to),
        (to) => batch().sendAsync(udp(), to),
      ];
      const from = ({ hostname }) =>
        udp().sendMessage(byte, { to: { hostname: "::1", port: 9 }, from: nio.InetAddress.getByName(hostname) });
      const remedies = async (calls, hostname, port) => {
        const found = new Set();
        for (const call of calls) {
          const message = await (async () => await call({ hostname, port }))().then(() => "", String);
          found.add(message && (/CAP_NET_BIND_SERVICE|SO_BROADCAST|scope/.exec(message)?.[0] ?? "none"));
        }
        return [...found].join();
      };
      return [
        await remedies(binds, "127.0.0.1", 80),
        await remedies(sends, "127.255.255.255", 9),
        await remedies([...binds, ...connects, ...sends, from], "fe80::1", 9000),
        await remedies([binds[0], sends[0]], "ff02::1", 9000),
        await remedies([...connects, ...sends], "192.0.2.1", 9),
        await remedies([...binds, ...connects], "fe80::1%1", 9000),
      ];
    }, { wrap: (line) => wrapped("ip route add prohibit 192.0.2.1", unprivileged(line)) });
    assertEquals(seen, ["CAP_NET_BIND_SERVICE", "SO_BROADCAST", "scope", "scope", "none", "none"]);
  },
);

test("the message for an unknown key lists signal and timeout for awaited calls alone", () => {
  using channel = udp();
  const keys = (call) =>
    assertThrows(() => channel[call](new Uint8Array(1), { deadline: 1 }), IllegalArgumentException).message.split(
      "are ",
    )[1];
  const sending = "to, from, interfaceIndex, ttl, trafficClass, control";
  assertEquals(
    ["receiveMessage", "receiveMessageAsync", "sendMessage", "sendMessageAsync"].map(keys),
    ["peek, errors", "peek, errors, signal, timeout", sending, `${sending}, signal, timeout`],
  );
});
