/** Puts a server on a listening channel. The runtime gets a duplicate of the descriptor, and accepts by itself. */
import type cluster from "node:cluster";
import type http from "node:http";
import net, { type Server } from "node:net";
import process from "node:process";
import { close, duplicate, identityOf } from "../../ffi/descriptor.ts";
import { listen } from "../../ffi/net/socket.ts";
import { builtinModule } from "../../ffi/runtime/process.ts";
import { checked } from "../../spi/support/system_error.ts";
import type { AsynchronousServerSocketChannel } from "../async/asynchronous_server_socket_channel.ts";
import { isInDefaultGroup } from "../async/group_member.ts";
import { UnixDomainSocketAddress } from "../net/socket_address.ts";
import { feed, lend } from "./feeding.ts";
import { beforeHandleCloses, hasHandle, socketOfSession, socketsTakeDescriptors } from "./internals.ts";
import { exposeChannel } from "./pairing.ts";
import { canHandOver, nativeSocketOf } from "./stream_channel.ts";

/** Taken now, because a program may replace `server.listen` with a call of our `listen`. */
const { listen: listenNet } = net.Server.prototype;

const SOCKET_EVENTS = new Set(["connection", "secureConnection", "tlsClientError", "session"]);

const observed = new WeakSet<Server>();
/** By address family, whether the runtime's servers can take a descriptor. */
const takesListeners = new Map<number, boolean>();

/** `onClose` is called once, as the server or the channel closes. */
export function serve(server: Server, channel: AsynchronousServerSocketChannel, onClose: () => void): void {
  observe(server);
  if (canTakeListener(server, channel)) handOver(server, channel, onClose);
  else feed(server, channel, onClose);
}

/** Gives each socket its `channel` before any listener sees it, which a listener of our own could not ensure. */
function observe(server: Server): void {
  if (observed.has(server)) return;
  observed.add(server);
  const emit = server.emit;
  server.emit = function (this: Server, event: string, first?: unknown, second?: unknown) {
    if (SOCKET_EVENTS.has(event)) {
      const socket = event === "session"
        ? socketOfSession(first as object)
        : event === "tlsClientError"
        ? second
        : first;
      if (socket instanceof net.Socket && !("channel" in socket)) exposeChannel(socket);
    }
    return Reflect.apply(emit, this, arguments);
  };
}

function canTakeListener(server: Server, channel: AsynchronousServerSocketChannel): boolean {
  // Connections must join the channel's group, and in a cluster worker, `{ fd }` means a descriptor of the primary.
  if (!canHandOver(channel) || !isInDefaultGroup(channel) || !hasHandle(server) || !socketsTakeDescriptors()) {
    return false;
  }
  if (builtinModule<typeof cluster>("node:cluster")?.isWorker) return false;
  const { domain, fd } = nativeSocketOf(channel)!;
  if (!takesListeners.has(domain)) takesListeners.set(domain, tryListening(fd));
  return takesListeners.get(domain)!;
}

/** Tries a scratch server, because a failure would be an 'error' event of the program's own. */
function tryListening(fd: number): boolean {
  const scratch = new net.Server().on("error", () => {});
  const copy = checked(duplicate(fd), "fcntl");
  Reflect.apply(listenNet, scratch, [{ fd: copy }]);
  const works = scratch.listening;
  if (works) scratch.close();
  // Some runtimes close a descriptor that they refuse, and others do not.
  else if (identityOf(copy) === identityOf(fd)) close(copy);
  return works;
}

function handOver(server: Server, channel: AsynchronousServerSocketChannel, onClose: () => void): void {
  const socket = nativeSocketOf(channel)!;
  // Bun's HTTP servers do not share the `listen` of `net.Server`.
  const isHttp = process.versions.bun !== undefined && "maxRequestsPerSocket" in server;
  const ownListen = isHttp ? builtinModule<typeof http>("node:http")!.Server.prototype.listen : listenNet;
  Reflect.apply(ownListen, server, [{ fd: checked(duplicate(socket.fd), "fcntl") }]);
  // The runtime has called listen(2) again, with its own backlog.
  listen(socket.fd, socket.backlog);
  const local = channel.getLocalAddress();
  const giveBack = local instanceof UnixDomainSocketAddress
    ? lend(server, { address: () => local.getPath() })
    : undefined;
  let closing = false;
  socket.addWatcher({
    unwatch() {
      giveBack?.();
      onClose();
      if (!closing && server.listening) server.close();
    },
  });
  beforeHandleCloses(server, () => {
    closing = true;
    channel.close();
  });
}
