// Bytes through TCP sockets, with no protocol.
import { writeFileSync } from "node:fs";
import { Contest, type Entrants, on } from "../contest.ts";
import { drive, type Load } from "../drive.ts";
import { cache, inBench, installed, script } from "../harness.ts";
import type { Suite, Workloads } from "../suite.ts";

const OWN = { deno: "Deno.listen", bun: "Bun.listen", node: "node:net" };
const CHANNELS = ["async", "asyncNoRing"];
const ASYNCHRONOUS = ["selectAsync", ...CHANNELS];

export const BUSY: Load = {
  mode: "echo",
  connections: 100,
  warmUp: { rounds: 4, milliseconds: 250 },
  rounds: 15,
  milliseconds: 60,
};

function ourServer(runtime: string, style: string, ...args: string[]): string[] {
  const ring = `NIO_IO_URING=${style === "asyncNoRing" ? 0 : 1}`;
  return ["env", ring, ...script(runtime, "peers/nio.ts", style.replace("NoRing", ""), ...args)];
}

/** A server that needs a buffer for each connection is spared a large one for small messages. */
function echoServers(styles: string[], bufferSize = 1024): Entrants {
  return {
    native: { C: [cache + "server"] },
    ours: (runtime) => Object.fromEntries(styles.map((style) => [style, ourServer(runtime, style, `${bufferSize}`)])),
    own: (runtime) => ({ [OWN[runtime]]: script(runtime, "peers/builtin.ts", `${bufferSize}`) }),
  };
}

/** Adds the JDK and the floor of FFI, which are there to judge the select loop by, in a full run. */
function withReferences(suite: Suite, entrants: Entrants): Entrants {
  if (suite.quick || !suite.styles.test("consumer")) return entrants;
  const jdk = installed("java") && { JDK: ["java", inBench("peers/Echo.java")] };
  return {
    ...entrants,
    native: { ...entrants.native, ...jdk },
    others: (runtime) => ({ [`${runtime} bare FFI`]: script(runtime, "peers/bare.ts") }),
  };
}

export const socketWorkloads: Workloads = {
  async quiet(suite) {
    const warmUp = { rounds: 2, milliseconds: 200 };
    const load: Load = { mode: "quiet", connections: 1, warmUp, rounds: 11, milliseconds: 130 };
    const contest = await Contest.run(suite, "Quiet server: an echo every 5 ms", load, echoServers(ASYNCHRONOUS));
    contest.headline("Quiet server, round trip", "µs", "async", "p50");
    contest.headline("Quiet server", "CPU µs", "async");
    for (const style of ASYNCHRONOUS) {
      for (const [name, figure, limit, onDeno] of [["round trip", "p50", 1.2, 1.5], ["CPU", "cpu", 1.5, 2]] as const) {
        const title = `Quiet, ${style}: ${name} / own sockets`;
        suite.target(title, "at most", onDeno, on(["deno"], contest.againstOwn(style, figure)));
        suite.target(title, "at most", limit, on(["bun", "node"], contest.againstOwn(style, figure)));
      }
    }
  },

  async "echo-1"(suite) {
    const load = { ...BUSY, connections: 1, warmUp: { rounds: 3, milliseconds: 300 }, rounds: 11 };
    const contest = await Contest.run(suite, "Echo, 1 connection", load, echoServers(["consumer", ...ASYNCHRONOUS]));
    contest.headline("Echo, 1 connection", "CPU µs", "async");
    for (const style of CHANNELS) {
      suite.target(`One connection, ${style}: CPU / own sockets`, "at most", 1.1, contest.againstOwn(style));
    }
    for (const style of ASYNCHRONOUS) {
      const title = `One connection, ${style}: round trip / own sockets`;
      suite.target(title, "at most", 1.25, contest.againstOwn(style, "p50"));
    }
  },

  async "echo-100"(suite) {
    const entrants = withReferences(suite, echoServers(["consumer", "keys", ...ASYNCHRONOUS]));
    const contest = await Contest.run(suite, "Echo, 100 connections", BUSY, entrants);
    contest.headline("Echo, 100 connections", "CPU µs", "async");
    contest.headline("Echo, 100 connections, select loop", "CPU µs", "consumer");
    suite.target("Echo, consumer: CPU / C", "at most", 1.05, on(["deno", "bun"], contest.against("consumer", "C")));
    suite.target("Echo, consumer: CPU / C", "at most", 1.3, on(["node"], contest.against("consumer", "C")));
    suite.target("Echo, consumer: CPU / JDK", "at most", 1, contest.against("consumer", "JDK"));
    suite.target("Echo, consumer: CPU / own sockets", "at most", 1, contest.againstOwn("consumer"));
    for (const style of ASYNCHRONOUS) {
      const title = `Echo, ${style}: CPU / own sockets`;
      suite.target(title, "at most", 1, on(["deno", "node"], contest.againstOwn(style)));
      suite.target(title, "at most", 1.15, on(["bun"], contest.againstOwn(style)));
    }
  },

  async "echo-10000"(suite) {
    const load = {
      ...BUSY,
      connections: suite.quick ? 1000 : 10_000,
      warmUp: { rounds: 1, milliseconds: 300 },
      rounds: 3,
      milliseconds: 300,
    };
    const title = `Echo, ${load.connections.toLocaleString("en")} connections`;
    const contest = await Contest.run(suite, title, load, echoServers(["consumer"]));
    contest.headline(`${title}, select loop`, "CPU µs", "consumer");
  },

  async timer(suite) {
    // A server prints its port, then a figure for each window. The first window is the warm-up.
    const window = suite.quick ? 120 : 1000;
    const load = { ...BUSY, warmUp: { rounds: 0, milliseconds: 0 }, rounds: 1, milliseconds: 3.1 * window };
    for (const style of ASYNCHRONOUS.filter((style) => suite.styles.test(style))) {
      const late: Record<string, number> = {};
      for (const runtime of suite.runtimes) {
        const { server } = await drive(load, {
          server: ourServer(runtime, style, "1024", `--timer=${window}`),
        });
        late[runtime] = Math.max(...server.printed.slice(2).map(Number));
      }
      suite.target(`1 ms timer under load, ${style}: p99 ms late`, "at most", 5, (runtime) => late[runtime]);
    }
  },

  async bulk(suite) {
    const load: Load = { ...BUSY, mode: "bulk", warmUp: { rounds: 3, milliseconds: 250 } };
    const contest = await Contest.run(
      suite,
      "Bulk echo, per MiB",
      load,
      echoServers(["consumer", ...CHANNELS], 1 << 18),
    );
    contest.headline("Bulk echo, 1 MiB", "CPU µs", "async");
    suite.target("Bulk echo, consumer: CPU / C", "at most", 1.1, contest.against("consumer", "C"));
    for (const style of ["consumer", ...CHANNELS]) {
      suite.target(`Bulk echo, ${style}: CPU / own sockets`, "at most", 1, contest.againstOwn(style));
    }
  },

  async churn(suite) {
    // A connection takes ten times as long as an echo, and so does reaching the optimizing compilers.
    const load: Load = { ...BUSY, mode: "churn", warmUp: { rounds: 2, milliseconds: 1200 }, rounds: 11 };
    const entrants = withReferences(suite, echoServers(["consumer"]));
    const contest = await Contest.run(suite, "Churn, per connection", load, entrants);
    contest.headline("Connect, echo and close, select loop", "CPU µs", "consumer");
    suite.target("Churn: CPU / C", "at most", 1.1, contest.against("consumer", "C"));
    suite.target("Churn: CPU / own sockets", "at most", 1, contest.againstOwn("consumer"));
  },

  async transfer(suite) {
    const path = cache + "file";
    writeFileSync(path, new Uint8Array(32 << 20).map((_, index) => index % 251));
    const load: Load = { ...BUSY, mode: "fetch", warmUp: { rounds: 2, milliseconds: 250 } };
    const contest = await Contest.run(suite, "File to socket, per MiB", load, {
      native: { C: [cache + "server", path] },
      ours: (runtime) => ({ transferTo: script(runtime, "peers/transfer.ts", "nio", path) }),
      own: (runtime) => ({
        [OWN[runtime]]: script(runtime, "peers/transfer.ts", "sockets", path),
        ...runtime === "bun" && { "Bun.serve": script(runtime, "peers/transfer.ts", "serve", path) },
      }),
    });
    contest.headline("File to socket, 1 MiB", "CPU µs", "transferTo");
    suite.target("File to socket: CPU / C", "at most", 1.1, contest.against("transferTo", "C"));
    suite.target("File to socket: CPU / own sockets", "at most", 1, contest.againstOwn("transferTo"));
  },
};
