// The example's select loop, which also prints the size of its heap for each byte on standard input.
import { announce } from "../../examples/cli.ts";
import { serveEcho } from "../../examples/echo_server.ts";
import { PollableChannel, SelectionKey, Selector, ServerSocketChannel } from "../../mod.ts";
import { printHeap } from "./heap.ts";

const selector = Selector.open();
const server = ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
const input = PollableChannel.stdin().configureBlocking(false);
input.register(selector, SelectionKey.OP_READ, {
  onReady: () => input.read(new Uint8Array(1)) > 0 ? printHeap() : input.close(),
});
announce(server);
serveEcho(selector, server);
