import { assertEquals } from "#assert";
import { command, output } from "../support.ts";
import { inEachMode } from "./fixtures.ts";

const CANCELLED = ["AbortError", "InterruptedByTimeoutException", "AsynchronousCloseException"];
const EXPECTED = ["whole", "read -1"].concat(
  ["read", "write"].flatMap((method) => [1, "ECONNRESET", ...CANCELLED].map((outcome) => `${method} ${outcome}`)),
);

inEachMode("random operations against awkward peers keep every byte, and neither freeze nor spin", (env) => {
  const covered = JSON.parse(output(command("tests/loop/model.ts"), { env }));
  assertEquals(EXPECTED.filter((outcome) => !covered[outcome]), []);
});
