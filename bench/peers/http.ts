// One node:http server, on the library's sockets (nio) or on the runtime's own (own). Prints its port.
import { createServer } from "node:http";
import process from "node:process";

const server = createServer((_, response) => response.end("Hello, World!"));
server.on("listening", () => console.log(server.address().port));

const address = { host: "127.0.0.1", port: 0, backlog: 4096 };
if (process.argv[2] === "own") server.listen(address);
else (await import("../../channels/node/mod.ts")).listen(server, address);
