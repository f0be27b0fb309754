import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { assert, assertEquals, assertInstanceOf, assertThrows } from "#assert";
import { C, linux } from "../../ffi/abi/mod.ts";
import { openSocket } from "../../ffi/net/socket.ts";
import * as nio from "../../mod.ts";
import { compile, needsCompiler } from "../platform/fixtures.ts";
import { isolated, onLinux, root, temporaryDirectory } from "../support.ts";
import { inNamespace, needsNamespace } from "./fixtures.ts";

test("stream sockets of another family are opened, bound, connected and handed on", needsCompiler, () => {
  using directory = temporaryDirectory();
  const env = { STAND_IN: compile(directory, `${root}tests/socket/other_family.c`) };
  const seen = isolated(async (nio, load) => {
    const { runtime } = await load("ffi/runtime/mod.ts"), { link } = runtime;
    const open = () => nio.DatagramChannels.open(/* AF_UNIX */ 1, /* SOCK_STREAM */ 1, 0).detach();
    runtime.link = (library, symbol, ...rest) =>
      link(process.env.STAND_IN, `other_${symbol}`, ...rest) ?? link(library, symbol, ...rest);
    const failure = (call) => {
      try {
        call();
      } catch (error) {
        return error.name;
      }
    };
    const address = nio.RawSocketAddress.of([40, 0, 0, ...crypto.getRandomValues(new Uint8Array(13))]);
    const server = nio.ServerSocketChannel.adopt(
      nio.ServerSocketChannel.adopt(open()).bind(address).detach(),
    );
    const client = nio.SocketChannel.adopt(open());
    const refused = [{ path: "s" }, { port: 1 }].map((other) => failure(() => client.connect(other)));
    client.connect(server.getLocalAddress());
    client.write(Uint8Array.of(1, 2));
    const accepted = server.accept();
    const peer = accepted.getRemoteAddress().family;
    const handedOn = nio.SocketChannel.adopt(accepted.detach());
    return {
      refused,
      peer,
      same: [server.getLocalAddress(), handedOn.getLocalAddress()].map((each) => address.equals(each)),
      count: handedOn.read(new Uint8Array(9)),
      unsupported: [() => handedOn.socket(), () => handedOn.sendDescriptors(Uint8Array.of(1), [])].map(failure),
    };
  }, { env });
  assertEquals(seen, {
    refused: Array(2).fill("UnsupportedAddressTypeException"),
    peer: 40,
    same: [true, true],
    count: 2,
    unsupported: Array(2).fill("UnsupportedOperationException"),
  });
});

test("an adopted netlink socket is not taken for a Unix one", onLinux, () => {
  using channel = nio.DatagramChannel.adopt(openSocket(linux.constants.AF_NETLINK, C.SOCK_RAW));
  assertEquals([channel.isConnected(), channel.getLocalAddress()], [false, null]);
  assertThrows(() => channel.bind({ path: "s" }), nio.UnsupportedAddressTypeException, "NETLINK");
  assertInstanceOf(channel.bind(null).getLocalAddress(), nio.NetlinkSocketAddress);
  assert(channel.getLocalAddress().portId > 0);
});

test("a Unix peer whose name fills sun_path, or is not UTF-8, is seen and answered", onLinux, () => {
  using directory = temporaryDirectory();
  const seen = isolated(async ({ DatagramChannels, ServerSocketChannel, SocketChannel, StandardProtocolFamily }) => {
    const { spawnSync } = await import("node:child_process");
    const isLatin1 = () => spawnSync("sh", ["-c", `test -S "$(printf 'caf\\351')"`]).status === 0;
    const server = DatagramChannels.openUnix().bind({ path: "server" }), byte = new Uint8Array(1);
    const answered = ["z".repeat(108), "caf\udce9", `\0\udcff\udc80${process.pid}`].map((path) => {
      const client = DatagramChannels.openUnix().bind({ path });
      client.send(byte, server.getLocalAddress());
      const sender = server.receive(byte);
      server.send(byte, JSON.parse(JSON.stringify(sender)));
      return sender.path === path && client.receive(byte).path === "server";
    });
    const listener = ServerSocketChannel.open(StandardProtocolFamily.UNIX).bind({ path: "y".repeat(108) });
    using _client = SocketChannel.open(listener.getLocalAddress());
    return [...answered, isLatin1(), listener.accept().getLocalAddress().path.length];
  }, { cwd: directory.path });
  assertEquals(seen, [true, true, true, true, 108]);
});

test("a default channel is IPv4 where IPv6 is switched off", needsNamespace, () => {
  const wildcards = ({ DatagramChannel, ServerSocketChannel }) =>
    [DatagramChannel, ServerSocketChannel].map((type) => type.open().bind(null).getLocalAddress().hostname);
  const disable = (value) => ({ wrap: inNamespace(`echo ${value} > /proc/sys/net/ipv6/conf/all/disable_ipv6`) });
  assertEquals(isolated(wildcards, disable(1)), ["0.0.0.0", "0.0.0.0"]);
  assertEquals(isolated(wildcards, disable(0)), ["::", "::"]);
});

test("an interface without an address is found", needsNamespace, () => {
  const seen = isolated(({ NetworkInterface }) => {
    const bare = NetworkInterface.getByName("near");
    const names = NetworkInterface.getNetworkInterfaces().map((each) => each.getName());
    const byIndex = NetworkInterface.getByIndex(bare.getIndex());
    return [bare.getInetAddresses(), bare.getHardwareAddress().length, byIndex.equals(bare), names.includes("far")];
  }, { wrap: inNamespace("ip link add near type veth peer name far") });
  assertEquals(seen, [[], 6, true, true]);
});

test("getLocalHost looks the machine's own name up", needsNamespace, () => {
  using directory = temporaryDirectory();
  writeFileSync(directory.file("hosts"), "127.0.0.7 known\n");
  const localHost = (name) =>
    isolated(({ InetAddress }) => {
      try {
        return String(InetAddress.getLocalHost());
      } catch (error) {
        return error.name;
      }
    }, { wrap: inNamespace(`mount --bind ${directory.file("hosts")} /etc/hosts; hostname ${name}`) });
  assertEquals(["known", "localhost", "absent"].map(localHost), [
    "known/127.0.0.7",
    "localhost/127.0.0.1",
    "UnknownHostException",
  ]);
});
