import { test } from "node:test";
import fc from "fast-check";
import { assert, assertEquals, assertInstanceOf, assertThrows } from "#assert";
import { decodeUnixName, encodeUnixName } from "../../ffi/net/unix_name.ts";
import { hostNameOf, toSocketAddress } from "../../channels/net/socket_address.ts";
import {
  IllegalArgumentException,
  Inet4Address,
  Inet6Address,
  InetAddress,
  InetSocketAddress,
  InvalidPathException,
  NetlinkSocketAddress,
  PacketSocketAddress,
  RawSocketAddress,
  ServerSocketChannel,
  SocketChannel,
  UnixDomainSocketAddress,
  UnsupportedAddressTypeException,
} from "../../mod.ts";
import { onLinux } from "../support.ts";

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 7, numRuns: 500 });
const throughJson = (address) => toSocketAddress(JSON.parse(JSON.stringify(address)));

test("host and address mean hostname, to bind and to connect", () => {
  for (const key of ["hostname", "host", "address"]) {
    using server = ServerSocketChannel.open().bind({ [key]: "127.0.0.1", port: 0 });
    const { hostname, port } = server.getLocalAddress();
    assertEquals(hostname, "127.0.0.1");
    using client = SocketChannel.open({ [key]: "127.0.0.1", port });
    assertEquals(client.getRemoteAddress().toJSON(), { hostname, port });
    assertEquals(hostNameOf({ [key]: "localhost", port }), "localhost");
  }
});

test("two hosts that disagree, and near misses, are refused by name and bind nothing", () => {
  using server = ServerSocketChannel.open();
  const both = { hostname: "127.0.0.1", host: "127.0.0.2", port: 0 };
  assertThrows(() => server.bind(both), IllegalArgumentException, 'hostname "127.0.0.1" and host "127.0.0.2"');
  for (const key of ["hostName", "host_name", "hostnmae", "Host", "ip", "addr", "adress", "localAddress"]) {
    assertThrows(() => server.bind({ [key]: "127.0.0.1", port: 0 }), IllegalArgumentException, `"${key}"`);
  }
  assertThrows(() => server.bind({ hostname: "127.0.0.1", prot: 0 }), IllegalArgumentException, '"port"');
  assertEquals(server.getLocalAddress(), null);
});

test("the runtimes' own addresses, and objects with other uses, are taken", () => {
  const others = [{ transport: "tcp" }, { address: "::1", family: "IPv6" }, { host: undefined, verbose: true }];
  for (const other of others) {
    assertEquals(toSocketAddress({ hostname: "::1", port: 1, ...other }).toJSON(), { hostname: "::1", port: 1 });
  }
  assertEquals(toSocketAddress({ port: 1, ipv6Only: false, backlog: 5 }).hostname, "0.0.0.0");
  assertEquals(toSocketAddress({ port: undefined, path: "/a" }).path, "/a");
});

test("hostname writes IPv6 as a URL does, and keeps the scope", () => {
  check(fc.array(fc.constantFrom(0, 0, 0, 1, 0x10, 0xa00), { minLength: 8, maxLength: 8 }), (groups) => {
    const full = groups.map((group) => group.toString(16)).join(":");
    assertEquals(`[${new InetSocketAddress(full, 1).hostname}]`, new URL(`http://[${full}]`).hostname);
  });
  assertEquals(throughJson(new InetSocketAddress("fe80:0::1%7", 1)).hostname, "fe80::1%7");
});

test("hostname is the IP address even if a name is known, and the name while unresolved", () => {
  assertEquals(new InetSocketAddress(InetAddress.getLoopbackAddress(), 1).hostname, "127.0.0.1");
  assertEquals(InetSocketAddress.createUnresolved("localhost", 1).hostname, "localhost");
});

test("every kind of address survives JSON", onLinux, () => {
  const addresses = [
    new InetSocketAddress(80),
    new InetSocketAddress("::", 80),
    UnixDomainSocketAddress.of("/run/é.sock"),
    UnixDomainSocketAddress.ofAbstract("a\0b"),
    toSocketAddress({ path: "caf\udce9" }),
    RawSocketAddress.of([40, 0, 1, 2, 3]),
    PacketSocketAddress.from({ interface: "lo", protocol: 6, hardwareAddress: "0a:00", packetType: "outgoing" }),
    NetlinkSocketAddress.from({ portId: 2 ** 32 - 1, groups: 1 << 31 }),
  ];
  for (const address of addresses) {
    assertEquals(addresses.filter((other) => other.equals(throughJson(address))).map(String), [String(address)]);
  }
});

test("a Unix name of any bytes survives as text, and UTF-8 is itself", () => {
  const awkward = fc.constantFrom(0, 0x41, 0x80, 0xa9, 0xbb, 0xbd, 0xbf, 0xc3, 0xed, 0xef, 0xf0, 0x9f, 0xff);
  check(fc.array(awkward), (bytes) => assertEquals([...encodeUnixName(decodeUnixName(Uint8Array.from(bytes)))], bytes));
  assertEquals(decodeUnixName(Uint8Array.of(0xff, 0xf0, 0x9f, 0x92, 0x80)), "\udcff\u{1f480}");
  assertThrows(() => toSocketAddress({ path: "\udce9\0" }), InvalidPathException);
  assertThrows(() => toSocketAddress({ path: "\udce9\ud800" }), InvalidPathException);
});

test("packet and netlink addresses have the kernel's layout", onLinux, () => {
  const packet = RawSocketAddress.of([17, 0, 8, 6, 1, 0, 0, 0, 1, 0, 1, 6, 2, 0, 0, 0, 0, 9]);
  assertInstanceOf(packet, PacketSocketAddress);
  assertEquals(String(packet), "packet[lo 0x0806 broadcast 02:00:00:00:00:09]");
  assert(packet.equals(PacketSocketAddress.from({ ...packet.toJSON(), hardwareAddress: packet.hardwareAddress })));
  assertEquals([...NetlinkSocketAddress.from({ portId: 5, groups: 3 }).bytes], [16, 0, 0, 0, 5, 0, 0, 0, 3, 0, 0, 0]);
});

test("malformed addresses of other families are refused", onLinux, () => {
  for (const bytes of [[1], new Uint8Array(129), [1, 256], "ab"]) {
    assertThrows(() => RawSocketAddress.of(bytes), IllegalArgumentException);
  }
  for (const fields of [{ interface: "absent0" }, { hardwareAddress: "2:0" }, { protocol: 65536 }, { protocl: 1 }]) {
    assertThrows(() => PacketSocketAddress.from({ interface: 1, ...fields }), IllegalArgumentException);
  }
  assertThrows(() => NetlinkSocketAddress.from({ group: 1 }), IllegalArgumentException, '"groups"');
});

test("an IP channel takes the bytes of an IP address, and of no other family", onLinux, () => {
  using server = ServerSocketChannel.open();
  assertThrows(() => server.bind({ portId: 0 }), UnsupportedAddressTypeException, "netlink");
  server.bind(RawSocketAddress.of([2, 0, 0, 0, 127, 0, 0, 1, ...new Uint8Array(8)]));
  assertEquals(server.getLocalAddress().hostname, "127.0.0.1");
});

test("ofLiteral reads IP addresses, and takes nothing for a name", () => {
  const literals = { "10.1": "10.0.0.1", "[::1]": "::1", "fe80::1%3": "fe80::1%3", "::ffff:1.2.3.4": "1.2.3.4" };
  for (const [text, short] of Object.entries(literals)) assertEquals(InetAddress.ofLiteral(text).toJSON(), short);
  for (const text of ["localhost", "", "1.2.3.256", "[1.2.3.4]", "::g", "::1%absent0", "::1\0"]) {
    assertThrows(() => InetAddress.ofLiteral(text), IllegalArgumentException);
  }
  assertThrows(() => Inet4Address.ofLiteral("::1"), IllegalArgumentException);
  assertThrows(() => Inet6Address.ofLiteral("1.2.3.4"), IllegalArgumentException);
});
