// The same programs give the same events through `listen` and `connect`, on any runtime, as on Node's own node:net.
import net from "node:net";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { assertEquals } from "#assert";
import { connect, listen } from "../../channels/node/mod.ts";
import { output, root, runtime } from "../support.ts";
import { record, scenarios } from "./net_scenarios.ts";

/** Where the runtime's own sockets are not like Node's. There, ours must be like the runtime's. */
const UNLIKE_NODE = {
  node: [],
  bun: ["a Unix socket has a path and no addresses, and its file goes with the server"],
  deno: [
    "a write after the peer's end fails with EPIPE",
    "a Unix socket has a path and no addresses, and its file goes with the server",
    "events keep the context in which the socket was made",
    "the ticks of one chunk run before the next",
    "maxConnections drops what is too many",
    "the server's highWaterMark is its sockets'",
  ],
}[runtime];

const SKIPS = runtime !== "deno" ? {} : {
  "a program that awaits each connection in turn misses none": "Deno's own server emits them all in one turn",
};

const own = { connect: net.connect, listen: (server, ...rest) => server.listen(...rest) };
const node = runtime === "node" ? process.execPath : join(root, "node_modules/.bin/node");
let onNode;

/** Deno's own `connect` does not announce its attempts. */
function withoutAttempts(logs) {
  const kept = (entries) => entries.filter(([event]) => !String(event).startsWith("connectionAttempt"));
  return Object.fromEntries(Object.entries(logs).map(([name, entries]) => [name, kept(entries)]));
}

for (const [name, scenario] of Object.entries(scenarios)) {
  test(`as on node:net: ${name}`, { skip: SKIPS[name] ?? false, timeout: 30_000 }, async () => {
    const ours = await record(scenario, { connect, listen });
    if (UNLIKE_NODE.includes(name)) {
      return assertEquals(withoutAttempts(ours), withoutAttempts(await record(scenario, own)));
    }
    // Without Node this fails. `npm test` installs it.
    onNode ??= JSON.parse(output([node, join(root, "tests/node/net_scenarios.ts")]));
    assertEquals(ours, onNode[name]);
  });
}
