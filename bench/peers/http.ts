// One node:http server, which listens on a channel (nio) or by itself (own). Prints its port.
// usage: http.ts nio|own [PEM], where a file with a key and a certificate makes it node:https.
import { readFileSync } from "node:fs";
import process from "node:process";

const [how, file] = process.argv.slice(2);
const pem = file && readFileSync(file, "utf8");
const { createServer } = await import(pem ? "node:https" : "node:http");
const server = createServer(pem ? { key: pem, cert: pem } : {}, (_, response) => response.end("Hello, World!"));
server.on("listening", () => console.log(server.address().port));

const address = { host: "127.0.0.1", port: 0, backlog: 4096 };
if (how === "own") server.listen(address);
else (await import("../../channels/node/mod.ts")).listen(server, address);
