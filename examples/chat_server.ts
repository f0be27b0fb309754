// A chat room on asynchronous channels: every line that a client sends goes to all the others.
import process from "node:process";
import { AsynchronousServerSocketChannel, type AsynchronousSocketChannel, ClosedChannelException } from "../mod.ts";
import { DEFAULT_PORT, parsePort, runTool } from "./cli.ts";

const USAGE = `usage: chat_server.ts [PORT]
Listens on 127.0.0.1, by default on port ${DEFAULT_PORT}, until SIGINT or SIGTERM.
Start it with the port 7700, and in several terminals run: nc 127.0.0.1 7700`;

/** A client that falls this many lines behind is dropped, so that it cannot fill the server's memory. */
const MOST_UNSENT_LINES = 1000;
const LONGEST_LINE = 4096;

const encoder = new TextEncoder();
const guests = new Map<AsynchronousSocketChannel, WritableStreamDefaultWriter<Uint8Array>>();

function broadcast(line: string, sender?: AsynchronousSocketChannel): void {
  const bytes = encoder.encode(line + "\n");
  for (const [socket, writer] of guests) {
    if (socket === sender) continue;
    if (writer.desiredSize! < -MOST_UNSENT_LINES) socket.close();
    else writer.write(bytes).catch(() => socket.close());
  }
}

async function serve(socket: AsynchronousSocketChannel, name: string): Promise<void> {
  guests.set(socket, socket.writable.getWriter());
  broadcast(`* ${name} joined`);
  const decoder = new TextDecoder();
  let unfinished = "";
  try {
    for await (const chunk of socket.readable) {
      const lines = (unfinished + decoder.decode(chunk, { stream: true })).split(/\r?\n/);
      unfinished = lines.pop()!;
      for (const line of lines) broadcast(`${name}: ${line}`, socket);
      if (unfinished.length > LONGEST_LINE) break;
    }
  } catch (error) {
    if (!(error instanceof ClosedChannelException)) console.error(`${name}: ${error}`);
  }
  guests.delete(socket);
  socket.close();
  broadcast(`* ${name} left`);
}

await runTool(USAGE, {}, 1, async (_, [port = DEFAULT_PORT]) => {
  using server = AsynchronousServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: parsePort(port) });
  // This program awaits, so the runtime's own listeners get their turn.
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => server.close());
  console.log(`Listening on ${server.getLocalAddress()}`);
  let count = 0;
  for await (const socket of server) serve(socket, `guest${++count}`);
  for (const socket of guests.keys()) socket.close();
});
