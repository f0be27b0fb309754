import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { assertEquals } from "#assert";
import { command, output, root } from "../support.ts";

/** Uses every entry point, and prints PRINTED. Valid as JavaScript and as TypeScript. */
export const program = (main, node, libc) => `
import { IOException } from "${main}";
import { libc } from "${libc}";
import { toNodeSocket } from "${node}";
${coreProgram(main)}
const socket = toNodeSocket(client);
peer.write(new TextEncoder().encode("hello"));
const heard = await new Promise((resolve) => socket.once("data", resolve));
socket.destroy();
console.log(String(heard));
try {
  libc({ close: { parameters: ["int"] } }).close(-1);
} catch (error) {
  console.log(error instanceof IOException && error.code);
}
`;

/** Uses the main entry point alone, and prints "42 4". */
export const coreProgram = (main) => `
import { AsynchronousFileChannel, ByteBuffer, SelectionKey, Selector, ServerSocketChannel, SocketChannel } from "${main}";
const server = ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
const client = SocketChannel.open({ hostname: "127.0.0.1", port: server.socket().getLocalPort() });
const peer = server.socket().accept().getChannel(), selector = Selector.open(), buffer = ByteBuffer.allocate(4);
peer.configureBlocking(false).register(selector, SelectionKey.OP_READ);
setTimeout(() => client.write(Uint8Array.of(0, 0, 0, 42)), 50);
await selector.selectAsync(() => peer.read(buffer) + peer.write(buffer.flip()));
client.read(buffer.clear());
console.log(\`\${buffer.getInt(0)} \${await AsynchronousFileChannel.open("/dev/zero").read(buffer.clear(), 0)}\`);
`;

export const PRINTED = "42 4\nhello\nEBADF\n";

const PROJECT = `mod.ts ffi spi channels entry scripts docs examples README.md LICENSE .gitignore
  package.json package-lock.json tsconfig.json tsconfig.build.json`.split(/\s+/);

/** The project as a clone has it, in a folder where building disturbs nobody. */
export function copyProject(path) {
  const filter = (source) => !/\/entry\/\w+\.js$/.test(source);
  for (const name of PROJECT) cpSync(root + name, `${path}/${name}`, { recursive: true, filter });
  return { cwd: path };
}

const INSTALL = {
  npm: ["npm", "install", "--prefer-offline", "--no-audit", "--allow-git=all"],
  bun: ["bun", "add"],
};

/** Installs the package into a new application, and runs `program` there on the current runtime. */
export function installAndRun(directory, installer, source) {
  const app = { cwd: directory.file(`${installer}-app`), env: { BUN_INSTALL_CACHE_DIR: directory.file("cache") } };
  mkdirSync(app.cwd);
  writeFileSync(`${app.cwd}/package.json`, '{ "type": "module" }');
  writeFileSync(`${app.cwd}/main.ts`, program("@nio/channels", "@nio/channels/node", "@nio/channels/libc"));
  output([...INSTALL[installer], source], { ...app, timeout: 280_000 });
  assertEquals(output(command(`${app.cwd}/main.ts`), app), PRINTED);
  return app;
}
