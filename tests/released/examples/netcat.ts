// Connects standard input and output to a socket.
import * as nio from "../mod.ts";
import { parsePort, runTool, UsageError } from "./cli.ts";

const USAGE = `usage: netcat.ts [--listen] [--udp] [HOST] PORT
       netcat.ts [--listen] --unix PATH
HOST is 127.0.0.1 unless given. A stream ends when both directions have; UDP, a second after its input and the last reply.`;

const { OP_READ, OP_WRITE } = nio.SelectionKey;
const UDP_QUIET_MS = 1000;

type Link = nio.SocketChannel | nio.DatagramChannel;

/** One direction. It reads only when all that it read before has been written. */
class Pump {
  readonly buffer = nio.ByteBuffer.allocate(65507).flip();
  ended = false;

  /** Returns whether the source has just ended. */
  step(source: nio.ReadableByteChannel, target: nio.WritableByteChannel): boolean {
    const wasEnded = this.ended;
    if (this.wantsInput()) {
      // On a datagram channel, -1 is an empty datagram.
      this.ended = source.read(this.buffer.clear()) < 0 && !(source instanceof nio.DatagramChannel);
      this.buffer.flip();
    }
    if (this.buffer.hasRemaining()) target.write(this.buffer);
    return this.ended && !wasEnded;
  }

  wantsInput(): boolean {
    return !this.ended && !this.buffer.hasRemaining();
  }
}

function relay(link: Link, down: Pump): void {
  using selector = nio.Selector.open();
  using input = nio.PollableChannel.stdin();
  using output = nio.PollableChannel.stdout();
  const up = new Pump();
  const [inputKey, outputKey, linkKey] = [input, output, link].map((channel) =>
    channel.configureBlocking(false).register(selector, 0)
  );
  while (!(up.ended && down.ended)) {
    inputKey.interestOps(up.wantsInput() ? OP_READ : 0);
    outputKey.interestOps(down.buffer.hasRemaining() ? OP_WRITE : 0);
    linkKey.interestOps((down.wantsInput() ? OP_READ : 0) | (up.buffer.hasRemaining() ? OP_WRITE : 0));
    const lingering = link instanceof nio.DatagramChannel && up.ended && down.wantsInput();
    if (selector.select(() => {}, lingering ? UDP_QUIET_MS : 0) === 0 && lingering) return;
    if (up.step(input, link) && link instanceof nio.SocketChannel) link.shutdownOutput();
    down.step(link, output);
  }
}

function openStream(address: nio.SocketAddressLike, listen: boolean): Link {
  if (!listen) return nio.SocketChannel.open(address);
  using server = nio.ServerSocketChannel.open("path" in address ? nio.StandardProtocolFamily.UNIX : undefined).bind(
    address,
  );
  console.error(`listening on ${server.getLocalAddress()}`);
  return server.accept()!;
}

/** A listener talks to whoever sends first. */
function openUdp(address: nio.SocketAddressLike, listen: boolean, down: Pump): Link {
  const channel = nio.DatagramChannel.open();
  if (!listen) return channel.connect(address);
  console.error(`listening on ${channel.bind(address).getLocalAddress()}`);
  const sender = channel.receive(down.buffer.clear())!;
  down.buffer.flip();
  return channel.connect(sender);
}

await runTool(USAGE, { listen: false, udp: false, unix: "" }, 2, ({ listen, udp, unix }, operands) => {
  if (unix && (udp || operands.length > 0)) throw new UsageError("these arguments do not go together");
  const address = unix
    ? { path: unix }
    : { hostname: operands.at(-2) ?? "127.0.0.1", port: parsePort(operands.at(-1)) };
  const down = new Pump();
  using link = udp ? openUdp(address, listen, down) : openStream(address, listen);
  relay(link, down);
});
