import process from "node:process";
import { test } from "node:test";
import { assertEquals, assertMatch } from "#assert";
import { namespace, wrapped } from "../datagram/namespaces.ts";
import { needsTun } from "../device/fixtures.ts";
import { command, run, start } from "../support.ts";

const tunnel = (...args) => command("examples/tun_tunnel.ts", ...args);

for (const [near, far, prefix] of [["10.9.0.1", "10.9.0.2", 24], ["fd09::1", "fd09::2", 64]]) {
  test(`ping reaches ${far} through the tunnel, also after the peer was away`, needsTun("ping"), async () => {
    await using here = await namespace();
    await using there = await namespace("", here);
    here.sh(`ip link add near type veth peer name far netns ${there.pid}
      ip address add 192.0.2.1/24 dev near; ip link set near up`);
    there.sh("ip address add 192.0.2.2/24 dev far; ip link set far up");
    await using first = start(here.enter(tunnel(`${near}/${prefix}`, 7000, "192.0.2.2", 7000)));
    assertEquals(await first.line(), "listening on 192.0.2.1:7000");
    assertMatch(here.sh(`ping -n -c 2 -i 0.1 -W 0.1 ${far} || true`), / 0 received/);
    await using second = start(there.enter(tunnel(`${far}/${prefix}`, 7000, "192.0.2.1", 7000)));
    await second.line();
    assertMatch(here.sh(`ping -n -c 3 -i 0.1 -w 20 -s 3000 ${far}`), / [3-9] received/);
    process.kill(first.child.pid, "SIGINT");
    process.kill(second.child.pid, "SIGTERM");
    assertEquals([await first.exited, await second.exited], [0, 0]);
  });
}

test("the tunnel exits with 2 for bad usage", needsTun(), () => {
  for (const args of [[], ["10.9.0.1", 0, "127.0.0.1", 7000]]) {
    const { status, stderr } = run(wrapped("", tunnel(...args)));
    assertEquals([status, stderr.includes("usage: tun_tunnel.ts")], [2, true]);
  }
});
