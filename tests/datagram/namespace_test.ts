import { test } from "node:test";
import { assertEquals } from "#assert";
import { command, isolated } from "../support.ts";
import { inNamespace, needsNamespace, wrapped } from "./namespaces.ts";

test("IPv6 and IPv4 groups are joined, filtered and left on a dual-stack channel", needsNamespace(), () => {
  const setup = `ip link add near type veth peer name far; ip link set near up; ip link set far up
    ip address add 192.0.2.1/24 dev near; ip address add fd00::1/64 dev near nodad
    until ip -6 route show table local dev near | grep -q ff00; do sleep 0.05; done`;
  const { status, stderr } = inNamespace(setup, command("tests/datagram/multicast_program.ts"));
  assertEquals(status, 0, stderr);
});

test(
  "disconnect keeps a device that was chosen, and drops one that a link-local peer implied",
  needsNamespace(),
  () => {
    const devices = isolated(
      ({ DatagramChannel, ExtendedSocketOptions: { SO_BINDTODEVICE } }) =>
        ["", "lo"].map((device) => {
          const channel = DatagramChannel.open().setOption(SO_BINDTODEVICE, device);
          channel.connect({ hostname: "fe80::1%1", port: 9 });
          return [channel.getOption(SO_BINDTODEVICE), channel.disconnect().getOption(SO_BINDTODEVICE)];
        }),
      { wrap: (line) => wrapped("ip address add fe80::1/64 dev lo nodad", line) },
    );
    assertEquals(devices, [["lo", ""], ["lo", "lo"]]);
  },
);
