import { test } from "node:test";
import { assertMatch } from "#assert";
import { MODES } from "../loop/fixtures.ts";
import { command, isLinux, output, root } from "../support.ts";

// The recorded outcomes are Linux's.
const options = isLinux ? {} : { skip: "needs Linux" };
const ALL_PASSED = /^[1-9]\d* passed, 0 failed$/m;

for (const [provider, mode] of [["epoll", "io_uring"], ["epoll", "no ring"], ["poll", "io_uring"]]) {
  test(`every scenario recorded on the JDK replays on ${provider} (${mode})`, options, () => {
    const replay = command("tests/conformance/replay.ts", "mod.ts", "tests/conformance/cases", "--timeout", 20_000);
    assertMatch(
      output(replay, { cwd: root, env: { NIO_PROVIDER: provider, ...MODES[mode] } }),
      ALL_PASSED,
    );
  });
}

test("every class, method and constant of the JDK's API is there", options, () => {
  assertMatch(output(command("tests/conformance/surface.ts", "mod.ts"), { cwd: root }), ALL_PASSED);
});
