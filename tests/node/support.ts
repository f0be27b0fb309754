// Servers and outside programs for the tests of the node:net adapter.
import { execFile } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import http from "node:http";
import { promisify } from "node:util";
import { listen } from "../../channels/node/mod.ts";
import { output, start, temporaryDirectory } from "../support.ts";

export const host = "127.0.0.1";

/** Bun 1.4, whose node:http and node:https cannot take a descriptor. */
export const bindsItsOwnPort = !("_handle" in http.createServer());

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

const REQUEST = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes".split(" ");
const LEAF = [`subjectAltName=IP:${host},DNS:localhost`, "basicConstraints=critical,CA:FALSE"];

/** A new self-signed certificate for 127.0.0.1. */
export function certificate() {
  const directory = temporaryDirectory();
  const [keyFile, certFile] = [directory.file("key.pem"), directory.file("cert.pem")];
  const added = LEAF.flatMap((extension) => ["-addext", extension]);
  output(["openssl", ...REQUEST, "-subj", "/CN=localhost", ...added, "-keyout", keyFile, "-out", certFile]);
  return { ...directory, keyFile, certFile, key: readFileSync(keyFile, "utf8"), cert: readFileSync(certFile, "utf8") };
}

let shared;

/** The key and the certificate that tests share. */
export function keys() {
  if (shared) return shared;
  using pem = certificate();
  return shared = { key: pem.key, cert: pem.cert };
}

/** A root, an intermediate and a leaf for 127.0.0.1 and localhost. `cert` holds the last two, as a server sends them. */
export function certificateChain() {
  const directory = temporaryDirectory();
  const issue = (name, issuer, ...extensions) => {
    const files = ["-keyout", directory.file(`${name}.key`), "-out", directory.file(`${name}.pem`)];
    const signer = issuer ? ["-CA", directory.file(`${issuer}.pem`), "-CAkey", directory.file(`${issuer}.key`)] : [];
    const added = extensions.flatMap((extension) => ["-addext", extension]);
    output(["openssl", ...REQUEST, "-subj", `/CN=${name}`, ...signer, ...added, ...files]);
    return readFileSync(directory.file(`${name}.pem`), "utf8");
  };
  const ca = issue("root");
  const intermediate = issue("intermediate", "root");
  const leaf = issue("leaf", "intermediate", ...LEAF);
  return { ...directory, ca, cert: leaf + intermediate, key: readFileSync(directory.file("leaf.key"), "utf8") };
}

/** Starts `openssl s_server` on a free port. */
export async function opensslServer(...args) {
  const server = start(["openssl", "s_server", "-accept", `${host}:0`, ...args], { stdio: ["pipe", "pipe", "ignore"] });
  for (;;) {
    const port = /^ACCEPT .*:(\d+)/.exec(await server.line())?.[1];
    if (port) return Object.assign(server, { port: Number(port) });
  }
}

/** Listens on the runtime's own socket until disposal, which also ends the connections. */
export async function servingOwn(server) {
  const sockets = [];
  await once(server.on("connection", (socket) => sockets.push(socket)).listen(0, host), "listening");
  return {
    server,
    port: server.address().port,
    [Symbol.dispose]() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

/** The outcome of a promise that must reject. */
export const failureOf = (promise) =>
  promise.then((value) => Promise.reject(new Error(`expected a failure, but got ${value}`)), (error) => error);
