import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import process from "node:process";
import { test } from "node:test";
import { assertEquals } from "#assert";
import { command, needs, output, root, runtime, start, temporaryDirectory } from "../support.ts";

const options = { ...needs("npm", "git", "tsc"), timeout: 120_000 };

/** Valid as JavaScript and as TypeScript. */
const echo = (specifier) => `
import { AsynchronousFileChannel, ByteBuffer, SelectionKey, Selector, ServerSocketChannel, SocketChannel } from "${specifier}";
const server = ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
const client = SocketChannel.open({ hostname: "127.0.0.1", port: server.socket().getLocalPort() });
const peer = server.socket().accept().getChannel(), selector = Selector.open(), buffer = ByteBuffer.allocate(4);
peer.configureBlocking(false).register(selector, SelectionKey.OP_READ);
setTimeout(() => client.write(Uint8Array.of(0, 0, 0, 42)), 50);
await selector.selectAsync(() => peer.read(buffer) + peer.write(buffer.flip()));
client.read(buffer.clear());
console.log(buffer.getInt(0), await AsynchronousFileChannel.open("/dev/zero").read(buffer.clear(), 0));
`;

/** The project's sources, in a folder where building disturbs nobody. */
function copyProject(path) {
  for (
    const name of [
      "mod.ts",
      "ffi",
      "spi",
      "channels",
      "package.json",
      "package-lock.json",
      "tsconfig.json",
      "tsconfig.build.json",
    ]
  ) {
    cpSync(root + name, `${path}/${name}`, { recursive: true });
  }
  return { cwd: path };
}

function installAndEcho(directory, source) {
  const app = { cwd: directory.file("app") };
  mkdirSync(app.cwd);
  writeFileSync(`${app.cwd}/package.json`, '{ "type": "module" }');
  writeFileSync(`${app.cwd}/main.ts`, echo("@nio/channels"));
  output(["npm", "install", "--prefer-offline", "--no-audit", "--allow-git=all", source], app);
  assertEquals(output(command(`${app.cwd}/main.ts`), app), "42 4\n");
  return app;
}

test("the tarball installs, runs, and type-checks without any runtime's types", options, () => {
  using directory = temporaryDirectory();
  const project = copyProject(directory.file("project"));
  symlinkSync(root + "node_modules", `${project.cwd}/node_modules`);
  const tarball = output(["npm", "pack", "--silent"], project).trim().split("\n").at(-1);
  const app = installAndEcho(directory, `${project.cwd}/${tarball}`);
  output(["tsc", "--strict", "--noEmit", "--module", "nodenext", "--target", "esnext", "--types", "", "main.ts"], app);
  if (runtime !== "bun") return;
  output([process.execPath, "build", "--compile", "--minify", "--outfile", "compiled", "main.ts"], app);
  assertEquals(output(["./compiled"], app), "42 4\n");
});

test("a git URL installs and runs", options, () => {
  using directory = temporaryDirectory();
  const project = copyProject(directory.file("project"));
  output(
    ["sh", "-c", "git init -q && git add . && git -c user.name=test -c user.email=test@localhost commit -qm test"],
    project,
  );
  installAndEcho(directory, `git+file://${project.cwd}`);
});

test("Deno imports it from an http URL and needs only --allow-ffi", { skip: runtime !== "deno" }, async () => {
  using directory = temporaryDirectory();
  const server = createServer((request, response) => {
    response.writeHead(200, { "content-type": "application/typescript" }).end(readFileSync(root + request.url));
  });
  await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
  const host = `127.0.0.1:${server.address().port}`;
  writeFileSync(directory.file("main.ts"), echo(`http://${host}/mod.ts`));
  const line = [
    "env",
    `DENO_DIR=${directory.path}`,
    process.execPath,
    "run",
    "-q",
    "--allow-ffi",
    `--allow-import=${host}`,
    "main.ts",
  ];
  await using child = start(line, { cwd: directory.path });
  const printed = await child.line();
  server.close().closeAllConnections();
  assertEquals(printed.replace(/\D\[\d+m/g, ""), "42 4");
});
