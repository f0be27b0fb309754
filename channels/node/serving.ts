/** Puts a server on a listening channel. The runtime gets a duplicate of the descriptor, and accepts by itself. */
import type cluster from "node:cluster";
import net, { type Server, type Socket } from "node:net";
import { host } from "../../ffi/abi/host.ts";
import { duplicate } from "../../ffi/descriptor.ts";
import { listen } from "../../ffi/net/socket.ts";
import { builtinModule } from "../../ffi/runtime/process.ts";
import { checked } from "../../spi/support/system_error.ts";
import type { AsynchronousServerSocketChannel } from "../async/asynchronous_server_socket_channel.ts";
import { isInDefaultGroup } from "../async/group_member.ts";
import { UnixDomainSocketAddress } from "../net/socket_address.ts";
import { debug } from "../../ffi/runtime/debug.ts";
import { httpServerClass, takesDescriptors } from "./features.ts";
import { feed, lend } from "./feeding.ts";
import { beforeHandleCloses, hasHandle, limitReadAhead, socketOfSession } from "./internals.ts";
import { exposeChannel } from "./pairing.ts";
import { canHandOver, nativeSocketOf } from "./stream_channel.ts";

/** Taken now, because a program may replace `server.listen` with a call of our `listen`. */
const { listen: listenNet } = net.Server.prototype;

/** The events that bring a new socket, and where each has it. */
const SOCKET_OF = new Map<string, (first: unknown, second: unknown) => unknown>([
  ["connection", (socket) => socket],
  ["secureConnection", (socket) => socket],
  ["tlsClientError", (_, socket) => socket],
  ["session", (session) => socketOfSession(session as object)],
]);

const observed = new WeakSet<Server>();

/** `onClose` is called once, as the server or the channel closes. */
export function serve(server: Server, channel: AsynchronousServerSocketChannel, onClose: () => void): void {
  observe(server);
  if (canTakeListener(server, channel)) handOver(server, channel, onClose);
  else {
    debug("accepts for a node:net server itself, because the server cannot take this listener's descriptor");
    feed(server, channel, onClose);
  }
}

/** Gives each socket its `channel` before any listener sees it, which a listener of our own could not ensure. */
function observe(server: Server): void {
  if (observed.has(server)) return;
  observed.add(server);
  const emit = server.emit;
  server.emit = function (this: Server, event: string, first?: unknown, second?: unknown) {
    const socket = SOCKET_OF.get(event)?.(first, second);
    if (socket instanceof net.Socket && !("channel" in socket)) exposeChannel(socket);
    if (event === "secureConnection") limitReadAhead(socket as Socket);
    return Reflect.apply(emit, this, arguments);
  };
}

function canTakeListener(server: Server, channel: AsynchronousServerSocketChannel): boolean {
  // Connections must join the channel's group, and in a cluster worker, `{ fd }` means a descriptor of the primary.
  return takesDescriptors() && hasHandle(server) && canHandOver(channel) && isInDefaultGroup(channel) &&
    !builtinModule<typeof cluster>("node:cluster")?.isWorker &&
    (!nativeSocketOf(channel)!.unix || takesUnix(channel.fd()));
}

/** Deno 2.8.0 takes a TCP listener but not a Unix one. A scratch server keeps that failure from the program's. */
function takesUnix(fd: number): boolean {
  const scratch = new net.Server().on("error", () => {});
  Reflect.apply(listenNet, scratch, [{ fd: checked(duplicate(fd), "fcntl") }]);
  const works = scratch.listening;
  scratch.close();
  return works;
}

function handOver(server: Server, channel: AsynchronousServerSocketChannel, onClose: () => void): void {
  const socket = nativeSocketOf(channel)!;
  // Bun's HTTP servers do not share the `listen` of `net.Server`.
  const isHttp = host.runtime === "bun" && "closeAllConnections" in server;
  const ownListen = isHttp ? httpServerClass().prototype.listen : listenNet;
  Reflect.apply(ownListen, server, [{ fd: checked(duplicate(socket.fd), "fcntl") }]);
  // The runtime has called listen(2) again, with its own backlog.
  listen(socket.fd, socket.backlog);
  const local = channel.getLocalAddress();
  const giveBack = local instanceof UnixDomainSocketAddress
    ? lend(server, { address: () => local.getPath() })
    : undefined;
  // Whichever closes first closes the other, once.
  let closing = false;
  socket.addWatcher({
    unwatch() {
      giveBack?.();
      onClose();
      const isFirst = !closing;
      closing = true;
      if (isFirst && server.listening) server.close();
    },
  });
  // The server is about to report why in an 'error' event.
  if (!server.listening) return channel.close();
  beforeHandleCloses(server, () => {
    if (closing) return;
    closing = true;
    channel.close();
  });
}
