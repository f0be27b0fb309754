import { spawnSync } from "node:child_process";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { ByteBuffer, DatagramChannel } from "../../mod.ts";

export const encode = (text) => new TextEncoder().encode(text);
export const udp = (family?) => DatagramChannel.open(family).bind({ hostname: "127.0.0.1", port: 0 });

export function receiveText(channel) {
  const buffer = ByteBuffer.allocate(4096);
  return channel.receive(buffer) && new TextDecoder().decode(buffer.array().subarray(0, buffer.position()));
}

export const run = ([program, ...rest]) => spawnSync(program, rest, { encoding: "utf8", timeout: 20_000 });
export const has = (program) => run(["sh", "-c", `command -v ${program}`]).status === 0;

/** The command that runs a file beside this one on the current runtime. */
export function script(path, ...rest) {
  const flags = "Deno" in globalThis ? ["run", "-A", "--no-check"] : [];
  return [process.execPath, ...flags, fileURLToPath(new URL(path, import.meta.url)), ...rest];
}

/** Runs a command in a network namespace of its own, after some shell commands. */
export const isolated = (setup, command) =>
  run(["unshare", "-rn", "sh", "-ec", `ip link set lo up; ${setup}; exec "$@"`, "sh", ...command]);

export const needsNamespace = { skip: isolated("true", ["true"]).status !== 0, timeout: 30_000 };
