// The same programs give the same events on our sockets, on any runtime, as on Node's own node:net.
import { existsSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { assertEquals } from "#assert";
import { connect, listen } from "../../channels/node/mod.ts";
import { output, root, runtime } from "../support.ts";
import { record, scenarios } from "./net_scenarios.ts";

const node = runtime === "node" ? process.execPath : join(root, "node_modules/.bin/node");
let onNode;

for (const [name, scenario] of Object.entries(scenarios)) {
  test(`as on node:net: ${name}`, { skip: !existsSync(node), timeout: 30_000 }, async () => {
    onNode ??= JSON.parse(output([node, join(root, "tests/node/net_scenarios.ts")]));
    assertEquals(await record(scenario, { connect, listen }), onNode[name]);
  });
}
