// ping, traceroute, dns, capture and monitor, each against the usual program, in namespaces.
import { writeFileSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import fc from "fast-check";
import { assert, assertEquals, assertInstanceOf, assertMatch } from "#assert";
import { decodeReply, encodeQuery } from "../../examples/dns_message.ts";
import { DatagramChannel, ProtocolException, ServerSocketChannel } from "../../mod.ts";
import { inNamespace, namespace, needsNamespace, unprivileged, VETH } from "../datagram/namespaces.ts";
import { command, output, run, start, temporaryDirectory } from "../support.ts";

const tool = (name, ...rest) => command(`examples/${name}.ts`, ...rest);

/** Starts a tool with its standard error among its lines. */
const startTool = (line) => start(["sh", "-c", 'exec "$@" 2>&1', "sh", ...line]);

for (
  const [name, ...misuse] of [
    ["ping", "-c0", "127.0.0.1"],
    ["traceroute", "-m0", "127.0.0.1"],
    ["dns", "127.0.0.1", "a..b"],
    ["capture", "-i", "lo"],
    ["monitor", "-c", "x"],
  ]
) {
  test(`${name} explains itself, and refuses bad usage`, { timeout: 30_000 }, () => {
    assertMatch(output(tool(name, "-h")), /^Usage/);
    assertEquals(run(tool(name, ...misuse)).status, 2);
  });
}

const ALLOW_PING = "echo 0 0 > /proc/sys/net/ipv4/ping_group_range";

for (const host of ["127.0.0.1", "::1"]) {
  test(`ping reaches ${host} through a raw socket`, needsNamespace(), () => {
    assertMatch(inNamespace("", tool("ping", "-c2", "-i0.01", host)).stdout, /icmp_seq=2 time=.*\n2 sent, 2 received/);
  });

  test(`ping reaches ${host} through an ICMP socket`, needsNamespace("setpriv"), () => {
    const { status, stderr } = inNamespace(ALLOW_PING, unprivileged(tool("ping", "-c1", host)));
    assertEquals(status, 0, stderr);
  });
}

test("ping names both missing privileges", needsNamespace("setpriv"), () => {
  const { status, stderr } = inNamespace("", unprivileged(tool("ping", "127.0.0.1")));
  assertEquals(status, 2);
  assertMatch(stderr, /ping_group_range.*CAP_NET_RAW/);
});

test("ping exits with 1 when nothing answers", needsNamespace(), () => {
  const setup = "echo 1 > /proc/sys/net/ipv4/icmp_echo_ignore_all";
  const { status, stdout } = inNamespace(setup, tool("ping", "-c1", "-W0.05", "127.0.0.1"));
  assertEquals([status, stdout], [1, "no reply for icmp_seq=1\n1 sent, 0 received\n"]);
});

test("ping says that a host is unreachable, through either kind of socket", needsNamespace("setpriv"), () => {
  const setup =
    `${VETH}; ip address add 192.0.2.1/24 dev near; echo 20 > /proc/sys/net/ipv4/neigh/near/retrans_time_ms`;
  const ping = tool("ping", "-c2", "-i0.01", "192.0.2.2");
  const lines = [1, 2].map((sequence) => `from 192.0.2.1: icmp_seq=${sequence} host unreachable\n`).join("");
  for (
    const { status, stdout } of [inNamespace(setup, ping), inNamespace(`${setup}; ${ALLOW_PING}`, unprivileged(ping))]
  ) {
    assertEquals([status, stdout], [1, lines + "2 sent, 0 received\n"]);
  }
});

test(
  "traceroute finds tracepath's hops and MTU, without privileges",
  needsNamespace("tracepath", "setpriv", "nsenter"),
  async () => {
    const setup = `cd /proc/sys/net; echo 0 > ipv4/icmp_ratelimit; echo 0 > ipv6/icmp/ratelimit
    echo 0 > ipv6/conf/default/accept_dad; echo 1 > ipv4/ip_forward; echo 1 > ipv6/conf/all/forwarding`;
    await using client = await namespace(setup);
    await using router = await namespace(setup, client);
    await using server = await namespace(setup, client);
    const configure = (link, net, host) =>
      `ip address add 10.0.${net}.${host}/24 dev ${link}; ip address add fd00:${net}::${host}/64 dev ${link}; ip link set ${link} up\n`;
    const routes = (net, host) =>
      `ip route add default via 10.0.${net}.${host}; ip route add default via fd00:${net}::${host}`;
    client.sh(`ip link add out type veth peer name in netns ${router.pid}\n` + configure("out", 1, 1) + routes(1, 2));
    router.sh(
      `ip link add out mtu 1300 type veth peer name in mtu 1300 netns ${server.pid}\n` + configure("in", 1, 2) +
        configure("out", 2, 1) + "ip route add unreachable 10.9.0.0/16",
    );
    server.sh(configure("in", 2, 2) + routes(2, 1));
    for (const each of [client, router, server]) each.sh("while ip link | grep -q 'state [DL]'; do sleep 0.02; done");
    const summary = (text, hop, mtu) => [
      ...new Set(Array.from(text.matchAll(hop), ([, ttl, address]) => `${ttl} ${address}`)),
      mtu.exec(text)?.[1],
    ];
    for (const [first, host] of [["10.0.1.2", "10.0.2.2"], ["fd00:1::2", "fd00:2::2"]]) {
      const ours = output(client.enter(unprivileged(tool("traceroute", "-m4", host))));
      client.sh("ip route flush cache; ip -6 route flush cache");
      const theirs = client.sh(`tracepath -n -m4 ${host}`).replace(/.*pmtu \d+\n/g, "");
      const expected = [`1 ${first}`, `2 ${host}`, "1300"];
      assertEquals(summary(ours, /^ *(\d+) +([\w.:]+)/gm, /path mtu (\d+)/), expected, ours);
      assertEquals(summary(theirs, /^ *(\d+): +([\w.:]+)/gm, /Resume: pmtu (\d+)/), expected, theirs);
    }
    const { status, stdout } = run(client.enter(tool("traceroute", "-m3", "-q1", "10.9.0.1")));
    assertEquals(status, 1);
    assertMatch(stdout, /10\.0\.1\.2 .* EHOSTUNREACH\n/);
  },
);

test("dns gets dnsmasq's answers, a truncated one included", needsNamespace("dnsmasq", "nsenter"), async () => {
  await using network = await namespace();
  const long = ["a", "b", "c", "d"].map((letter) => letter.repeat(200));
  const records = [
    "--host-record=host.test,192.0.2.7,2001:db8::7",
    "--cname=alias.test,host.test",
    "--mx-host=mail.test,host.test,5",
    `--txt-record=long.test,${long}`,
  ];
  await using server = startTool(
    network.enter(["dnsmasq", "-d", "-C/dev/null", "-R", "-h", "--local=/test/", ...records]),
  );
  assertMatch(await server.line(), /started/);
  const ask = (...rest) => {
    const { status, stdout, stderr } = run(network.enter(tool("dns", ...rest)));
    return [status, stdout.replaceAll("\t0\tIN\t", " ").replaceAll("\t", " "), stderr];
  };
  assertEquals(ask("127.0.0.1", "alias.test"), [0, "alias.test. CNAME host.test.\nhost.test. A 192.0.2.7\n", ""]);
  assertEquals(ask("::1", "host.test", "aaaa"), [0, "host.test. AAAA 2001:db8::7\n", ""]);
  assertEquals(ask("-T", "-tMX", "127.0.0.1", "mail.test"), [0, "mail.test. MX 5 host.test.\n", ""]);
  assertEquals(ask("127.0.0.1", "long.test", "TXT"), [
    0,
    `long.test. TXT "${long.join('" "')}"\n`,
    "truncated; asking again over TCP\n",
  ]);
  assertEquals(ask("127.0.0.1", "absent.test"), [1, "", "absent.test: NXDOMAIN\n"]);
});

test("dns asks again, ignores a reply with another id, and gives up in time", { timeout: 60_000 }, async () => {
  using tcp = ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
  using server = DatagramChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
  const dns = (channel, ...rest) =>
    tool("dns", "-W0.2", "-p", channel.getLocalAddress().port, ...rest, "127.0.0.1", "a.test");
  await using client = start(dns(server, "-R50"));
  const query = new Uint8Array(512);
  await server.receiveAsync(query);
  const { length, sender } = await server.receiveMessageAsync(query);
  for (const [flip, last] of [[1, 66], [0, 1]]) {
    const reply = Uint8Array.of(...query.subarray(0, length), 0xc0, 12, 0, 1, 0, 1, 0, 0, 0, 9, 0, 4, 192, 0, 2, last);
    reply.set([query[1] ^ flip, 0x81, 0x80, 0, 1, 0, 1], 1);
    server.send(reply, sender);
  }
  assertEquals([await client.line(), await client.exited], ["a.test.\t9\tIN\tA\t192.0.2.1", 0]);
  assertEquals(run(dns(server, "-R1")), { status: 2, stdout: "", stderr: "no reply from 127.0.0.1 to 2 queries\n" });
  assertEquals(run(dns(tcp, "-T")), { status: 2, stdout: "", stderr: "no reply from 127.0.0.1 over TCP\n" });
});

test("a corrupt DNS reply is refused, pointer loops included", () => {
  const query = encodeQuery("a.test", 1);
  const damage = fc.array(fc.tuple(fc.nat(query.length + 15), fc.constantFrom(0, 1, 5, 12, 16, 24, 63, 0xc0, 255)));
  fc.assert(
    fc.property(damage, (changes) => {
      const reply = Uint8Array.of(...query, 0xc0, 12, 0, 5, 0, 1, 0, 0, 0, 9, 0, 4, 1, 98, 0xc0, 12);
      for (const [at, byte] of [[7, 1], ...changes]) reply[at] = byte;
      let records = [];
      try {
        records = decodeReply(reply).records;
      } catch (error) {
        assertInstanceOf(error, ProtocolException);
      }
      assert(records.every((record) => !/\p{Cc}/u.test(record.replaceAll("\t", ""))));
    }),
    { seed: 7, numRuns: 500 },
  );
});

test(
  "tcpdump reads the capture, filtered by its own program and ended by Ctrl-C",
  needsNamespace("tcpdump", "nsenter", "bash"),
  async () => {
    using directory = temporaryDirectory();
    await using network = await namespace();
    const [filter, all, chosen] = ["filter", "all.pcap", "chosen.pcap"].map(directory.file);
    const capture = (...rest) => startTool(network.enter(tool("capture", "-i", "lo", ...rest)));
    const read = (file, ...rest) => output(["sh", "-c", `tcpdump -r - ${rest.join(" ")} < ${file}`]);
    await using first = capture("-w", all, "-c4", "-s50");
    assertEquals(await first.line(), "listening on lo");
    network.sh("bash -c 'for port in 7001 7002; do echo 123456789abcde > /dev/udp/127.0.0.1/$port; done'");
    assertEquals([await first.line(), await first.exited], ["4 frames captured", 0]);
    const lines = read(all, "-nqtt").trim().split("\n");
    assertEquals(lines.map((line) => /700\d: UDP, length 15|icmp/.exec(line.replace("ICMP", "icmp"))?.[0]), [
      "7001: UDP, length 15",
      "icmp",
      "7002: UDP, length 15",
      "icmp",
    ]);
    assert(Math.abs(parseFloat(lines[0]) - Date.now() / 1000) < 60);

    writeFileSync(filter, read(all, "-ddd", "udp port 7002"));
    await using second = capture("-w", chosen, "-F", filter);
    assertEquals(await second.line(), "listening on lo");
    network.sh(`bash -c 'for port in 7001 7002; do echo x > /dev/udp/127.0.0.1/$port; done'
    until [ $(wc -c < ${chosen}) -gt 24 ]; do sleep 0.02; done`);
    process.kill(second.child.pid, "SIGINT");
    assertEquals([await second.line(), await second.exited], ["1 frames captured", 0]);
    assertMatch(read(chosen, "-nqt"), /^IP 127\.0\.0\.1\.\d+ > 127\.0\.0\.1\.7002: UDP, length 2\n$/);
  },
);

test("monitor reports what ip changes, and stops on SIGTERM", needsNamespace("setpriv", "nsenter"), async () => {
  await using network = await namespace();
  await using monitor = startTool(network.enter(unprivileged(tool("monitor"))));
  assertEquals(await monitor.line(), "listening");
  const steps = [
    ["link add near type veth peer name far", "link near down mtu 1500"],
    ["link set near mtu 1400 up", "link near up no-carrier mtu 1400"],
    ["address add 192.0.2.1/24 dev near", "address 192.0.2.1/24 added to near"],
    ["address add fd00::1/64 dev near nodad", "address fd00::1/64 added to near"],
    ["address del 192.0.2.1/24 dev near", "address 192.0.2.1/24 deleted from near"],
    ["link del near", "link near deleted"],
  ];
  for (const [change, expected] of steps) {
    network.sh(`ip ${change}`);
    for (let line; line !== expected;) assert(line = await monitor.line(), `no "${expected}"`);
  }
  process.kill(monitor.child.pid, "SIGTERM");
  assertEquals(await monitor.exited, 0);
});
