// Servers and outside programs for the tests of the node:net adapter.
import { execFile } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import { listen } from "../../channels/node/mod.ts";
import { output, temporaryDirectory } from "../support.ts";

export const host = "127.0.0.1";

/** Unlike `events.once`, it does not reject on 'error'. */
export const event = (emitter, name) => new Promise((resolve) => emitter.once(name, resolve));

/** Resolves once the server and its connections have closed. */
export const close = (server) => new Promise((resolve) => server.close(resolve));

/** Listens on a free port until disposal. */
export async function serving(server, address = { host, port: 0 }) {
  const channel = listen(server, address);
  await once(server, "listening");
  return {
    server,
    channel,
    port: server.address().port,
    [Symbol.dispose]() {
      if (server.listening) server.close();
      server.closeAllConnections?.();
    },
  };
}

/** The output of a program, which runs while the event loop does. */
export async function outputOf(program, ...args) {
  return (await promisify(execFile)(program, args, { timeout: 60_000, maxBuffer: 1 << 26 })).stdout;
}

export const curl = (...args) => outputOf("curl", "--silent", "--show-error", "--noproxy", "*", ...args);

/** A new self-signed certificate for 127.0.0.1. */
export function certificate() {
  const directory = temporaryDirectory();
  const [keyFile, certFile] = [directory.file("key.pem"), directory.file("cert.pem")];
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=localhost".split(" ");
  const names = `subjectAltName=IP:${host},DNS:localhost`;
  const leaf = "basicConstraints=critical,CA:FALSE";
  output(["openssl", ...request, "-addext", names, "-addext", leaf, "-keyout", keyFile, "-out", certFile]);
  return { ...directory, keyFile, certFile, key: readFileSync(keyFile, "utf8"), cert: readFileSync(certFile, "utf8") };
}
