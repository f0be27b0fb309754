// Each runtime's own HTTP server, reading a small file for every request, with no guard on paths. Prints its port.
// usage: static_files.ts DIRECTORY
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import process from "node:process";

const [root] = process.argv.slice(2);
const LOOPBACK = { hostname: "127.0.0.1", port: 0 };
const headers = { "Content-Type": "text/plain" };
const pathOf = ({ url }: Request) => root + url.slice(url.indexOf("/", "http://".length));

if ("Deno" in globalThis) {
  const onListen = ({ port }: Deno.NetAddr) => console.log(port);
  Deno.serve({ ...LOOPBACK, onListen }, (request) => new Response(Deno.readFileSync(pathOf(request)), { headers }));
} else if ("Bun" in globalThis) {
  // For a file this small, Bun.file costs more.
  const fetch = (request: Request) => new Response(readFileSync(pathOf(request)), { headers });
  console.log(Bun.serve({ ...LOOPBACK, fetch }).port);
} else {
  const server = createServer((request, response) => {
    response.setHeader("Content-Type", "text/plain").end(readFileSync(root + request.url));
  }).listen(0, "127.0.0.1", () => console.log(server.address().port));
}
