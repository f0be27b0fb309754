// A tunnel between two TUN devices: each IP packet travels as one UDP datagram. Linux only.
import {
  ByteBuffer,
  DatagramChannel,
  IllegalArgumentException,
  InetSocketAddress,
  IOException,
  PollableChannel,
  SelectionKey,
  Selector,
  Thread,
} from "../mod.ts";
import { announce, parseInteger, parsePort, runTool, UsageError } from "./cli.ts";

const USAGE = `usage: tun_tunnel.ts [-H ADDRESS] [-i NAME] [-m BYTES] TUNNEL_ADDRESS/PREFIX PORT PEER_HOST PEER_PORT
Joins a new interface to that of a peer which runs the same, until SIGINT or SIGTERM. It needs CAP_NET_ADMIN.
Nothing is encrypted, and whoever can send from the peer's address is believed.

  -H, --host       the address to listen on (the one that leads to the peer)
  -i, --interface  the name of the interface (tun%d)
  -m, --mtu        its largest packet, which must leave room for the outer headers (1400)
  -h, --help       show this text`;

const LARGEST_DATAGRAM = 65507;

function openInterface(name: string, address: string, mtu: number) {
  try {
    return PollableChannel.openTun(name, { address, mtu });
  } catch (error) {
    throw error instanceof IllegalArgumentException ? new UsageError(error.message) : error;
  }
}

/** The address of this host that the kernel would send from. Connecting a datagram channel sends nothing. */
function sourceFor(peer: InetSocketAddress): string {
  using probe = DatagramChannel.open().connect(peer);
  return probe.getLocalAddress()!.getHostString();
}

await runTool(USAGE, { host: "", interface: "tun%d", mtu: "1400" }, 4, (options, operands) => {
  const [address, port, peerHost, peerPort] = operands;
  const peer = new InetSocketAddress(peerHost ?? "", parsePort(peerPort));
  if (peer.isUnresolved()) throw new UsageError(`${peerHost} has no address`);
  const local = { port: parsePort(port), hostname: options.host || sourceFor(peer) };
  using _ = Thread.currentThread().interruptOn("SIGINT", "SIGTERM");
  using tun = openInterface(options.interface, address, parseInteger(options.mtu, "the MTU", 68, LARGEST_DATAGRAM));
  // Once it is connected, the socket takes datagrams from the peer alone.
  using socket = DatagramChannel.open().bind(local).connect(peer);
  using selector = Selector.open();
  const fromTun = tun.configureBlocking(false).register(selector, SelectionKey.OP_READ);
  socket.configureBlocking(false).register(selector, SelectionKey.OP_READ);
  announce(socket);

  const packet = ByteBuffer.allocate(LARGEST_DATAGRAM);
  while (!Thread.interrupted()) {
    selector.select((key) => {
      const [from, to] = key === fromTun ? [tun, socket] : [socket, tun];
      let received = false;
      try {
        received = from.read(packet.clear()) > 0;
        if (received) to.write(packet.flip());
      } catch (error) {
        // As on any link, a packet is lost if it is malformed or the peer is away. A failed interface is the end.
        if (!(error instanceof IOException) || (from === tun && !received)) throw error;
      }
    });
  }
});
