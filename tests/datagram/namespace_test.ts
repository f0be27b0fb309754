import { test } from "node:test";
import { assertEquals, assertMatch } from "#assert";
import { command, isolated, run } from "../support.ts";

/** Puts a command in a network namespace of its own, after some shell commands. */
const wrapped = (
  setup,
  line,
) => ["unshare", "-rn", "sh", "-ec", `ip link set lo up; ${setup}; exec "$@"`, "sh", ...line];
const inNamespace = (setup, line) => run(wrapped(setup, line));

const needsNamespace = { skip: inNamespace("true", ["true"]).status !== 0, timeout: 30_000 };
const ping = (...rest) => command("examples/ping.ts", ...rest);

test("IPv6 and IPv4 groups are joined, filtered and left on a dual-stack channel", needsNamespace, () => {
  const setup = `ip link add near type veth peer name far; ip link set near up; ip link set far up
    ip address add 192.0.2.1/24 dev near; ip address add fd00::1/64 dev near nodad
    until ip -6 route show table local dev near | grep -q ff00; do sleep 0.05; done`;
  const { status, stderr } = inNamespace(setup, command("tests/datagram/multicast_program.ts"));
  assertEquals(status, 0, stderr);
});

test("disconnect keeps a device that was chosen, and drops one that a link-local peer implied", needsNamespace, () => {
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
});

const UNPRIVILEGED = ["setpriv", "--bounding-set=-net_raw"];

for (const host of ["127.0.0.1", "::1"]) {
  test(`ping reaches ${host} through a raw socket`, needsNamespace, () => {
    assertMatch(inNamespace("true", ping("-c2", "-i0.01", host)).stdout, /icmp_seq=2 time=.*\n2 sent, 2 received/);
  });

  test(`ping reaches ${host} through an ICMP socket`, needsNamespace, () => {
    const setup = "echo 0 0 > /proc/sys/net/ipv4/ping_group_range";
    const { status, stderr } = inNamespace(setup, [...UNPRIVILEGED, ...ping("-c1", host)]);
    assertEquals(status, 0, stderr);
  });
}

test("ping names both missing privileges", needsNamespace, () => {
  const { status, stderr } = inNamespace("true", [...UNPRIVILEGED, ...ping("127.0.0.1")]);
  assertEquals(status, 2);
  assertMatch(stderr, /ping_group_range.*CAP_NET_RAW/);
});

test("ping exits with 1 when nothing answers", needsNamespace, () => {
  const setup = "echo 1 > /proc/sys/net/ipv4/icmp_echo_ignore_all";
  const { status, stdout } = inNamespace(setup, ping("-c1", "-W0.05", "127.0.0.1"));
  assertEquals([status, stdout], [1, "no reply for icmp_seq=1\n1 sent, 0 received\n"]);
});

test("ping explains itself, and refuses a bad count", { timeout: 30_000 }, () => {
  assertMatch(run(ping("--help")).stdout, /^Usage/);
  assertEquals(run(ping("-c0", "127.0.0.1")).status, 2);
});
