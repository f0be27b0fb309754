import { writeFileSync } from "node:fs";
import { needsNamespace } from "../datagram/namespaces.ts";
import { command, run, start, temporaryDirectory } from "../support.ts";

/** Test options that skip without TUN devices, namespaces or one of these programs. */
export const needsTun = (...programs) =>
  run(["test", "-w", "/dev/net/tun"]).status === 0
    ? needsNamespace(...programs)
    : { skip: "needs the right to open /dev/net/tun" };

/** Writes a self-contained `body(library)` to a script, and returns the command that runs it. */
export function script(directory, body) {
  const library = JSON.stringify(new URL("../../mod.ts", import.meta.url).href);
  writeFileSync(directory.file("main.mjs"), `await (${body})(await import(${library}));`);
  return command(directory.file("main.mjs"));
}

/** Starts `body(library)` in a fresh process. `wrap` can put the command inside another. */
export function launch(body, wrap = (line) => line) {
  const directory = temporaryDirectory();
  const program = start(wrap(script(directory, body)));
  program.exited.then(() => directory[Symbol.dispose]());
  return program;
}

/** Runs the command as the child of a Python script, which has it as `child`. */
export const underPython = (source) => (line) => [
  "python3",
  "-c",
  `import fcntl, json, os, pty, socket, subprocess, sys, termios, time; child = sys.argv[1:]\n${source}`,
  ...line,
];
