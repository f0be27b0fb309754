import { test } from "node:test";
import { assert, assertEquals, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { udp } from "../datagram/fixtures.ts";
import { isolatedInNamespace, needsNamespace } from "../datagram/namespaces.ts";
import { onLinux } from "../support.ts";

const { DatagramChannel, ServerSocketChannel, SocketChannel, IllegalArgumentException, SocketException } = nio;
const { ExtendedSocketOptions: X, StandardProtocolFamily: { INET, INET6, UNIX } } = nio;
const LOCAL = { hostname: "127.0.0.1", port: 0 };

test("switches turn on and off for IPv4 and IPv6", onLinux, () => {
  for (const family of [INET, INET6]) {
    using channel = DatagramChannel.open(family);
    for (
      const option of [
        X.IP_PKTINFO,
        X.IP_RECVTTL,
        X.IP_RECVTOS,
        X.IP_RECVERR,
        X.SO_TIMESTAMP,
        X.IP_DONTFRAGMENT,
        X.IP_FREEBIND,
      ]
    ) {
      const states = [
        channel.getOption(option),
        ...[true, false].map((on) => channel.setOption(option, on).getOption(option)),
      ];
      assertEquals(states, [false, true, false], `${option} on ${family}`);
      assertThrows(() => channel.setOption(option, 1), IllegalArgumentException, option.name());
    }
  }
});

test("stream sockets take their options, asynchronous ones too", onLinux, () => {
  const kinds = [
    SocketChannel,
    ServerSocketChannel,
    nio.AsynchronousSocketChannel,
    nio.AsynchronousServerSocketChannel,
  ];
  const values = [[X.TCP_CONGESTION, "reno"], [X.TCP_MAXSEG, 1000], [X.TCP_NOTSENT_LOWAT, 2 ** 32 - 1], [
    X.SO_PRIORITY,
    5,
  ], [X.IP_FREEBIND, true]];
  for (const kind of kinds) {
    using channel = kind.open();
    for (const [option, value] of values) assertEquals(channel.setOption(option, value).getOption(option), value);
    assertEquals([channel.getOption(X.SO_INCOMING_NAPI_ID), channel.getOption(X.SO_MARK)], [0, 0]);
    assertThrows(() => channel.setOption(X.TCP_CONGESTION, "absent"), SocketException, "tcp_available_congestion");
    assertThrows(() => channel.setOption(X.IP_PKTINFO, true), nio.UnsupportedOperationException);
  }
});

test("with TCP_DEFER_ACCEPT a connection is accepted once it has sent", onLinux, () => {
  using server = ServerSocketChannel.open().setOption(X.TCP_DEFER_ACCEPT, 60).bind(LOCAL).configureBlocking(false);
  using client = SocketChannel.open(server.getLocalAddress());
  assertEquals(server.accept(), null);
  client.write(Uint8Array.of(1));
  using accepted = server.configureBlocking(true).accept();
  assert(accepted.getOption(X.IP_MTU) >= 1280);
});

test("options that can only be read say so, as the JDK does for its own", () => {
  using unix = SocketChannel.open(UNIX);
  using tcp = SocketChannel.open();
  assertThrows(() => unix.setOption(X.SO_PEERCRED, { pid: 1, uid: 0, gid: 0 }), SocketException, "only be read");
  assertThrows(() => tcp.setOption(X.SO_INCOMING_NAPI_ID, 1), SocketException, "only be read");
  assertThrows(() => tcp.setOption(X.IP_MTU, 1400), nio.UnsupportedOperationException, "only be read");
});

test("an int option takes any 32 bits", onLinux, () => {
  using channel = udp();
  const SO_PEEK_OFF = X.define("SO_PEEK_OFF", 1, 42, "int");
  const values = [-1, -(2 ** 31), 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 1];
  assertEquals(
    values.map((value) => channel.setOption(SO_PEEK_OFF, value).getOption(SO_PEEK_OFF)),
    values.map((value) => value | 0),
  );
  for (const value of [2 ** 32, -(2 ** 31) - 1, 0.5]) {
    assertThrows(() => channel.setOption(SO_PEEK_OFF, value), IllegalArgumentException);
  }
});

test("a filter picks datagrams, reads back, and comes off", onLinux, () => {
  using channel = udp();
  // Takes a datagram whose first byte is 7.
  const program = [[48, 0, 0, 8], [21, 0, 1, 7], [6, 0, 0, 2 ** 32 - 1], [6, 0, 0, 0]];
  const firstHeard = () => {
    const byte = new Uint8Array(1);
    for (const value of [1, 7]) channel.send(Uint8Array.of(value), channel.getLocalAddress());
    channel.receive(byte);
    return byte[0];
  };
  const lines = [4, ...program.map((line) => line.join(" "))];
  for (const form of [program, lines.join("\n") + "\n", lines.join(",")]) {
    channel.setOption(X.SO_ATTACH_FILTER, []).setOption(X.SO_ATTACH_FILTER, form);
    assertEquals([channel.getOption(X.SO_ATTACH_FILTER), firstHeard()], [program, 7]);
  }
  for (const bad of ["", "udp port 53", "2\n6 0 0 0", [[6, 0, 0]], [[6, 256, 0, 0]], 5, Array(4097).fill(program[3])]) {
    assertThrows(() => channel.setOption(X.SO_ATTACH_FILTER, bad), IllegalArgumentException);
  }
  assertThrows(() => channel.setOption(X.SO_ATTACH_FILTER, program.slice(0, 2)), SocketException, "valid");
  assertEquals([channel.setOption(X.SO_ATTACH_FILTER, []).getOption(X.SO_ATTACH_FILTER), firstHeard()], [[], 1]);
});

test("a defined option cannot make the kernel write a filter past the end of its value", onLinux, () => {
  using channel = DatagramChannel.open();
  const [bytes, int] = ["bytes", "int"].map((type) => X.define("SO_GET_FILTER", 1, 26, type));
  const attach = (count) => channel.setOption(X.SO_ATTACH_FILTER, Array(count).fill([6, 0, 0, 1]));
  assertEquals([attach(4).getOption(bytes).length, channel.getOption(int)], [32, 0]);
  assertEquals(assertThrows(() => attach(513).getOption(bytes), SocketException).code, "EINVAL");
});

test("privileged options take effect", needsNamespace(), () => {
  const setup = "ip rule add fwmark 0x80000001 prohibit; ip route add 192.0.2.0/24 dev lo";
  const seen = isolatedInNamespace(
    setup,
    ({ DatagramChannel, DatagramChannels, ExtendedSocketOptions: X, StandardProtocolFamily: F }) => {
      const outcome = (action) => {
        try {
          return action() && "ok";
        } catch (error) {
          return error.code;
        }
      };
      const binds = ["198.51.100.1", "2001:db8::1"].map((hostname) =>
        [X.IP_RECVTTL, X.IP_FREEBIND, X.IP_TRANSPARENT].map((option) =>
          outcome(() => DatagramChannel.open().setOption(option, true).bind({ hostname, port: 0 }))
        )
      );
      const marked = [1, 0x80000001].map((mark) =>
        outcome(() => DatagramChannel.open().setOption(X.SO_MARK, mark).connect({ hostname: "192.0.2.1", port: 9 }))
      );
      const raw = DatagramChannels.openRaw(F.INET, 253).setOption(X.IP_HDRINCL, true).setOption(X.IP_RECVTTL, true);
      raw.send(Uint8Array.of(0x45, 0, 0, 21, 0, 0, 0, 0, 42, 253, 0, 0, 127, 0, 0, 9, 127, 0, 0, 1, 1), {
        hostname: "127.0.0.1",
        port: 0,
      });
      const { length, sender, ttl } = raw.receiveMessage(new Uint8Array(99));
      const ipv6 = DatagramChannels.openRaw(F.INET6, 253).setOption(X.IP_HDRINCL, true).getOption(X.IP_HDRINCL);
      return { binds, marked, raw: [length, sender.hostname, ttl, ipv6] };
    },
  );
  assertEquals(seen, {
    binds: Array(2).fill(["EADDRNOTAVAIL", "ok", "ok"]),
    marked: ["ok", "EACCES"],
    raw: [21, "127.0.0.9", 42, true],
  });
});

test("SO_ORIGINAL_DST tells where a redirected connection was going", needsNamespace("nft"), () => {
  const setup = `nft 'add table inet t; add chain inet t c { type nat hook output priority 0; }
    add rule inet t c tcp dport 80 redirect to 8080'`;
  const seen = isolatedInNamespace(setup, ({ ServerSocketChannel, SocketChannel, ExtendedSocketOptions: X }) => {
    const server = ServerSocketChannel.open().bind({ port: 8080 });
    return ["127.0.0.5", "::1"].map((hostname) => {
      SocketChannel.open({ hostname, port: 80 });
      return server.accept().getOption(X.SO_ORIGINAL_DST);
    });
  });
  assertEquals(seen, [{ hostname: "127.0.0.5", port: 80 }, { hostname: "::1", port: 80 }]);
});
