import { test } from "node:test";
import { assertEquals } from "#assert";
import { isolated, temporaryDirectory } from "../support.ts";
import { readFileSync } from "node:fs";
import { isolatedInNamespace, needsNamespace, VETH, wrapped } from "./namespaces.ts";

test(
  "interface addresses have the prefixes, broadcasts, text and hashes that OpenJDK 17 gives",
  needsNamespace(),
  () => {
    const setup = `ip link add near type veth peer name far
    ip address add 10.1.0.5/24 dev near; ip address add 10.2.0.5/20 broadcast + dev near
    ip address add 10.5.0.5/24 broadcast + dev near label near:1; ip address add 10.6.0.1 peer 10.6.0.2 dev near
    ip address add fd00::5/57 dev near nodad`;
    const seen = isolatedInNamespace(setup, ({ NetworkInterface, InterfaceAddress }) => {
      const list = () =>
        ["lo", "near", "far"].flatMap((name) => NetworkInterface.getByName(name).getInterfaceAddresses());
      const all = list();
      return {
        text: all.map((each) => `${each} ${each.hashCode()}`),
        parts: [all[3].getAddress(), all[3].getNetworkPrefixLength(), all[3].getBroadcast()].map(String),
        equal: list().map((again) =>
          all.filter((each) => each instanceof InterfaceAddress && each.equals(again)).length
        ),
      };
    });
    assertEquals(seen, {
      text: [
        "/127.0.0.1/8 [null] 2130706441",
        "/0:0:0:0:0:0:0:1%lo/128 [null] 129",
        "/10.1.0.5/24 [/0.0.0.0] 167837725",
        "/10.2.0.5/20 [/10.2.15.255] 335810584",
        "/10.5.0.5/24 [/10.5.0.255] 336199964",
        "/10.6.0.1/32 [/0.0.0.0] 168165409",
        "/fd00:0:0:0:0:0:0:5%near/57 [null] -50331586",
      ],
      parts: ["/10.2.0.5", "20", "/10.2.15.255"],
      equal: [1, 1, 1, 1, 1, 1, 1],
    });
  },
);

test("questions to an interface see its present state, and fail once it has gone", needsNamespace(), () => {
  const seen = isolatedInNamespace(VETH, async ({ NetworkInterface }) => {
    const { execSync } = await import("node:child_process");
    const near = NetworkInterface.getByName("near");
    const ask = () =>
      ["isUp", "supportsMulticast", "isLoopback", "getMTU", "getHardwareAddress"].map((question) => {
        try {
          return String(near[question]());
        } catch (error) {
          return error.code;
        }
      }).join(" ");
    const before = ask();
    execSync("ip link set near down multicast off mtu 1400 address 02:00:00:00:00:09");
    const after = ask();
    execSync("ip link delete near");
    return [before, after, ask()];
  });
  assertEquals(seen, [
    "true true false 1500 2,0,0,0,0,1",
    "false false false 1400 2,0,0,0,0,9",
    "ENODEV ENODEV ENODEV ENODEV ENODEV",
  ]);
});

test("no question to an interface lists them all again", needsNamespace("strace"), () => {
  using directory = temporaryDirectory();
  const log = directory.file("calls");
  isolated(({ DatagramChannel, InetAddress, NetworkInterface, StandardSocketOptions }) => {
    const near = NetworkInterface.getByName("near");
    DatagramChannel.open().setOption(StandardSocketOptions.IP_MULTICAST_IF, near)
      .join(InetAddress.getByName("239.1.2.3"), near);
    near.getInterfaceAddresses();
    return [near.isUp(), near.isPointToPoint(), near.supportsMulticast(), near.getMTU(), near.getHardwareAddress()];
  }, { wrap: (line) => wrapped(VETH, ["strace", "-e", "trace=socket", "-o", log, ...line]) });
  assertEquals(readFileSync(log, "utf8").match(/AF_NETLINK/g).length, 1);
});

test("multicast follows an interface whose address has moved, or that was made anew", needsNamespace(), () => {
  const setup = `${VETH}
    ip link add other type veth peer name beyond; ip link set other up; ip link set beyond up
    ip address add 10.1.0.5/24 dev near; ip address add 10.2.0.5/24 dev other; ip route add default dev other`;
  const seen = isolatedInNamespace(setup, async (nio) => {
    const { execSync } = await import("node:child_process");
    const { IP_MULTICAST_IF } = nio.StandardSocketOptions;
    const near = nio.NetworkInterface.getByName("near"), group = nio.InetAddress.getByName("239.1.2.3");
    const open = () => [nio.StandardProtocolFamily.INET, undefined].map((family) => nio.DatagramChannel.open(family));
    const choose = () => open().map((channel) => channel.setOption(IP_MULTICAST_IF, near));
    const seen = [];
    const send = async (channels) => {
      using tap = nio.DatagramChannels.openPacket("far", 0x0800);
      for (const channel of channels) {
        channel.send(Uint8Array.of(1), new nio.InetSocketAddress(group, 9));
        const frame = new Uint8Array(99);
        await tap.receiveAsync(frame, { signal: AbortSignal.timeout(5000) });
        seen.push(`${channel.getOption(IP_MULTICAST_IF).getName()} ${frame.subarray(26, 30).join(".")}`);
      }
    };
    const early = choose();
    execSync("ip address flush dev near; ip address add 10.1.0.5/24 dev other; ip address add 10.3.0.5/24 dev near");
    await send([...early, ...choose()]);

    // Another interface takes over the index.
    execSync(`ip link delete near; ip link add heir index ${near.getIndex()} type veth peer name spare`);
    for (const call of [choose, () => open()[0].join(group, near)]) {
      try {
        call();
      } catch (error) {
        seen.push(error.code);
      }
    }
    execSync(`ip link add near type veth peer name far; ip link set near up; ip link set far up
      ip address add 10.4.0.5/24 dev near; until ip link show near | grep -q 'state UP'; do sleep 0.02; done`);
    await send(choose());
    const joined = () => String(execSync("ip maddress show dev near")).includes("239.1.2.3");
    const key = open()[0].join(group, near);
    seen.push(joined());
    key.drop();
    return [...seen, joined()];
  });
  assertEquals(seen, [
    ...Array(4).fill("near 10.3.0.5"),
    "ENODEV",
    "ENODEV",
    "near 10.4.0.5",
    "near 10.4.0.5",
    true,
    false,
  ]);
});
