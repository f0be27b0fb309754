import { writeFileSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { assertEquals } from "#assert";
import { ServerSocketChannel } from "../../mod.ts";
import { MODES } from "../loop/fixtures.ts";
import { isLinux, isolated, root, runtime, start, temporaryDirectory } from "../support.ts";

const onDeno = { skip: runtime !== "deno" || !isLinux, timeout: 100_000 };

function freePort() {
  using probe = ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
  return probe.getLocalAddress().getPort();
}

/** Edits a server under a watcher, once for each ending. Returns how many sockets and pollers each run found open. */
async function edit(flag, mode, endings, prologue = "") {
  using directory = temporaryDirectory();
  const script = directory.file("main.mjs");
  const port = freePort();
  const save = (run) =>
    writeFileSync(
      script,
      `import { existsSync, readdirSync, readlinkSync } from "node:fs";
       import { AsynchronousServerSocketChannel } from "${root}mod.ts";
       ${prologue}
       const links = ${isLinux} ? readdirSync("/dev/fd").map((fd) => "/dev/fd/" + fd).filter(existsSync) : [];
       let report = links.filter((link) => /socket|io_uring|eventpoll|eventfd/.test(readlinkSync(link))).length;
       try {
         globalThis.server = AsynchronousServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: ${port} });
       } catch (error) {
         report = error.code;
       }
       const accepted = globalThis.server?.accept().catch(() => {});
       await new Promise((resolve) => setTimeout(resolve, 50));
       console.log("run ${run}: " + report);
       ${endings[run]}`,
    );
  save(0);
  const flags = { deno: ["run", "-Aq", "--no-config"], bun: ["--no-clear-screen"] }[runtime];
  await using watcher = start([process.execPath, ...flags, flag, script], {
    stdio: ["ignore", "pipe", "ignore"],
    env: { ...process.env, NO_COLOR: "1", ...MODES[mode] },
  });
  const reports = [];
  for (let run = 0; run < endings.length; run++) {
    // A watcher can miss an edit that comes just after a start.
    const saving = run > 0 ? setInterval(save, 8000, run) : undefined;
    if (run > 0) save(run);
    let line;
    do line = await watcher.line(); while (line !== undefined && !line.includes(`run ${run}: `));
    clearInterval(saving);
    reports.push(line?.split(": ")[1]);
  }
  assertEquals(reports.filter((report) => !/^\d+$/.test(report)), []);
  return reports.map(Number);
}

for (const mode of Object.keys(MODES)) {
  test(
    `--watch gets its port back after an edit (${mode})`,
    { skip: runtime === "node", timeout: 100_000 },
    async () => {
      await edit("--watch", mode, ["", "await accepted;", ""]);
    },
  );

  test(`a run under Deno's --watch leaves nothing open, however it ends (${mode})`, onDeno, async () => {
    const endings = ["", "throw new Error();", "setTimeout(() => missing);", "Deno.exit(1);", "await accepted;", ""];
    const [, ...counts] = await edit("--watch", mode, endings);
    assertEquals(counts, counts.map(() => counts[0]));
  });

  test(
    `bun --hot gets its port back once the old server is closed (${mode})`,
    { skip: runtime !== "bun" },
    async () => {
      await edit("--hot", mode, ["", "", ""], "globalThis.server?.close();");
    },
  );
}

test("without --watch, channels still work in the last exit listener", () => {
  const last = isolated(({ Pipe }) => {
    const pipe = Pipe.open();
    process.on("exit", () => console.log(String(pipe.sink().write(new Uint8Array(3)))));
  });
  assertEquals(last, 3);
});
