// A chat room on asynchronous channels: every line that a client sends goes to all the others.
import { AsynchronousServerSocketChannel, type AsynchronousSocketChannel } from "../mod.ts";
import { parsePort, runTool } from "./cli.ts";

const USAGE = `usage: chat_server.ts [PORT]
Listens on 127.0.0.1, by default on port 7000. In several terminals, run: nc 127.0.0.1 7000`;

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
    console.error(`${name}: ${error}`);
  }
  guests.delete(socket);
  socket.close();
  broadcast(`* ${name} left`);
}

await runTool(USAGE, {}, 1, async (_, [port = "7000"]) => {
  using server = AsynchronousServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: parsePort(port) });
  console.log(`Listening on ${server.getLocalAddress()}`);
  let count = 0;
  for await (const socket of server) serve(socket, `guest${++count}`);
});
