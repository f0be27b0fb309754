import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import process from "node:process";
import { test } from "node:test";
import { assertEquals, assertMatch, assertStringIncludes } from "#assert";
import * as nio from "../../mod.ts";
import { command, needs, output, root, run, runtime, start, temporaryDirectory } from "../support.ts";
import { copyProject, coreProgram, installAndRun, PRINTED, program } from "./fixtures.ts";

const options = { ...needs("npm", "bun", "git", "tsc"), timeout: 300_000 };

function pack(directory) {
  const project = copyProject(directory.file("project"));
  symlinkSync(root + "node_modules", `${project.cwd}/node_modules`);
  return `${project.cwd}/${output(["npm", "pack", "--silent"], project).trim().split("\n").at(-1)}`;
}

function commit(directory) {
  const project = copyProject(directory.file("project"));
  const identity = "-c user.name=test -c user.email=test@localhost";
  output(["sh", "-c", `git init -q && git add . && git ${identity} commit -qm test`], project);
  return `git+file://${project.cwd}`;
}

function runScript(app, source, env = {}) {
  writeFileSync(`${app.cwd}/script.js`, source);
  return run(command(`${app.cwd}/script.js`), { ...app, env });
}

function assertKeepsNames(app) {
  const names = (library) => Object.entries(library).map(([key, value]) => `${key}:${value.name}`).sort().join("\n");
  const { stdout } = runScript(app, `import * as nio from "@nio/channels"; console.log((${names})(nio));`);
  assertEquals(stdout, `${names(nio)}\n`);
}

function assertKeepsText(app) {
  const source = `import { StandardCharsets } from "@nio/channels";
    console.log(String(StandardCharsets.UTF_8.newDecoder().replacement()));`;
  assertEquals(runScript(app, source).stdout, "\ufffd\n");
}

function assertMapsToSource(app) {
  const source = 'import { ByteBuffer } from "@nio/channels"; ByteBuffer.allocate(-1);';
  const { stderr } = runScript(app, source, runtime === "node" ? { NODE_OPTIONS: "--enable-source-maps" } : {});
  assertMatch(stderr, /channels\/buffer\/\w+\.ts:\d+/);
}

/** The main entry point needs no runtime's types, and the other needs Node's. */
function assertTypeChecks(app) {
  const tsc = ["tsc", "--strict", "--noEmit", "--module", "nodenext", "--target", "esnext"];
  writeFileSync(`${app.cwd}/core.ts`, coreProgram("@nio/channels"));
  output([...tsc, "--types", "", "core.ts"], app);
  symlinkSync(root + "node_modules/@types", `${app.cwd}/node_modules/@types`);
  output([...tsc, "--types", "node", "--skipLibCheck", "main.ts"], app);
}

test("the tarball installs and runs, with its names, source maps and types", options, () => {
  using directory = temporaryDirectory();
  const tarball = pack(directory);
  const app = installAndRun(directory, "npm", tarball);
  assertKeepsNames(app);
  assertKeepsText(app);
  assertMapsToSource(app);
  const alone = 'import { connect } from "@nio/channels/node"; connect({ path: "none" }).on("error", console.log);';
  assertStringIncludes(runScript(app, alone).stdout, "ENOENT");
  const libcAlone = 'import { libc } from "@nio/channels/libc"; libc({ close: { parameters: ["int"] } }).close(-1);';
  assertStringIncludes(runScript(app, libcAlone).stderr, "(EBADF): close");
  if (runtime === "node") assertTypeChecks(app);
  if (runtime !== "bun") return;
  installAndRun(directory, "bun", tarball);
  output([process.execPath, "build", "--compile", "--minify", "--outfile", "compiled", "main.ts"], app);
  assertEquals(output(["./compiled"], app), PRINTED);
});

// npm builds the same files as for the tarball, which every runtime has run above, and takes long over it.
test("npm installs a git URL", runtime === "node" ? options : { skip: true }, () => {
  using directory = temporaryDirectory();
  installAndRun(directory, "npm", commit(directory));
});

test("Bun installs a git URL, though it builds nothing", runtime === "bun" ? options : { skip: true }, () => {
  using directory = temporaryDirectory();
  installAndRun(directory, "bun", commit(directory));
});

test("Deno imports it from an http URL and needs only --allow-ffi", { skip: runtime !== "deno" }, async () => {
  using directory = temporaryDirectory();
  const server = createServer((request, response) => {
    response.writeHead(200, { "content-type": "application/typescript" }).end(readFileSync(root + request.url));
  });
  await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
  const host = `127.0.0.1:${server.address().port}`;
  const entries = ["", "channels/node/", "channels/libc/"].map((folder) => `http://${host}/${folder}mod.ts`);
  writeFileSync(directory.file("main.ts"), program(...entries));
  const line = ["env", `DENO_DIR=${directory.path}`, process.execPath, "run", "-q", "--allow-ffi"];
  await using child = start([...line, `--allow-import=${host}`, "main.ts"], { cwd: directory.path });
  const printed = `${await child.line()}\n${await child.line()}\n${await child.line()}\n`;
  server.close().closeAllConnections();
  assertEquals(printed, PRINTED);
});

test("the entry points pass deno check in a project that has no node_modules", {
  ...options,
  skip: runtime !== "deno",
}, () => {
  using directory = temporaryDirectory();
  copyProject(directory.file("channels"));
  const imports = {
    "@nio/channels": "./channels/mod.ts",
    "@nio/channels/node": "./channels/channels/node/mod.ts",
    "@nio/channels/libc": "./channels/channels/libc/mod.ts",
  };
  writeFileSync(directory.file("deno.json"), JSON.stringify({ imports }));
  writeFileSync(directory.file("main.ts"), Object.keys(imports).map((name) => `import "${name}";`).join("\n"));
  output([process.execPath, "check", "main.ts", "channels/examples/tls_probe.ts"], { cwd: directory.path });
});

test("the two manifests agree on the version and the entry points", () => {
  const [npm, jsr] = ["package.json", "deno.json"]
    .map((name) => JSON.parse(readFileSync(root + name, "utf8").replace(/^\s*\/\/.*$/gm, "")));
  assertEquals(npm.version, jsr.version);
  assertEquals(Object.keys(npm.exports), [...Object.keys(jsr.exports), "./package.json"]);
});
