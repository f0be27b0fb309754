import { spawnSync } from "node:child_process";
import process from "node:process";

/** A failure that lies outside the library: what its report looks like, and why it happens. */
export type Excuse = [pattern: RegExp, reason: string];

/** Replays every recorded scenario on another runtime, and reports. Returns whether all passed or were excused. */
export function replayScenarios(title: string, command: string[], excuses: Excuse[], variables: object): boolean {
  const replay = ["tests/conformance/replay.ts", "mod.ts", "tests/conformance/cases", "--timeout", "30000"];
  const { stdout, stderr } = spawnSync(command[0], [...command.slice(1), ...replay], {
    encoding: "utf8",
    env: { ...process.env, ...variables },
  });
  const failures = stdout.split(/^(?=FAIL |\d+ passed)/m).filter((part) => part.startsWith("FAIL "));
  let failed = 0;
  for (const failure of failures) {
    const reason = excuses.find(([pattern]) => pattern.test(failure))?.[1];
    console.log(reason ? `${failure.split("\n")[0].replace("FAIL", "cannot run")} (${reason})` : failure);
    if (!reason) failed++;
  }
  const passed = Number(/^(\d+) passed/m.exec(stdout)?.[1] ?? 0);
  if (passed === 0) console.log(stderr);
  console.log(`${title}: ${passed} passed, ${failed} failed, ${failures.length - failed} skipped`);
  return passed > 0 && failed === 0;
}
