/**
 * The only file that uses private members of a runtime's node:net and node:tls. A socket or server keeps its descriptor
 * in a native object, its handle. No public call gives a descriptor to a socket that exists already, or takes it out.
 */
import { Buffer } from "node:buffer";
import net, { type BlockList, type Server, type Socket } from "node:net";
import { Duplex } from "node:stream";
import { setImmediate } from "node:timers";
import { close, duplicate } from "../../ffi/descriptor.ts";
import { UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { checked, systemError } from "../../spi/support/system_error.ts";

interface Handle {
  /** Node and Bun. It is -1 without a descriptor. */
  fd?: number;
  /** Deno. Returns a duplicate, or -1. */
  fdForIpc?(): number;
  /** Node and Deno. Returns 0 or -errno. */
  open?(fd: number): number;
  /** A Unix socket's handle lacks these three. */
  setNoDelay?(enable: boolean): void;
  setKeepAlive?(enable: boolean, ...timing: unknown[]): void;
  setTypeOfService?(value: number): void;
  close?(): void;
  /** How Bun closes a listener. */
  stop?(): void;
  readStart?(): number;
  readStop?(): number;
  /** Under TLS on Deno, the handle that reads the encrypted bytes. */
  _nativeTcpHandle?: Handle | null;
  /** Under TLS on Node and Deno, when the socket inside has no handle. */
  _parentWrap?: { stream?: Duplex };
}

interface Internals {
  _handle?: Handle | null;
  /** The socket inside a TLS socket. */
  _parent?: Socket | null;
  /** The plain stream inside the socket that Node and Deno wrap it in. */
  stream?: Duplex;
  /** The name that TLS verifies unless it is given another. */
  _host?: string;
  /** The cached result of `address()`. */
  _sockname?: unknown;
  /** Whether a server's `unref` has been called. */
  _unref?: boolean;
  _undestroy?(): void;
  connecting?: boolean;
}

/** The options of `net.createServer`, which a server keeps in undocumented fields of the same names. */
export interface ServerSettings {
  allowHalfOpen?: boolean;
  pauseOnConnect?: boolean;
  noDelay?: boolean;
  keepAlive?: boolean;
  keepAliveInitialDelay?: number;
  highWaterMark?: number;
  blockList?: BlockList;
}

const { connect: ownConnect } = net.Socket.prototype;

function internals(object: object): Internals {
  return object as Internals;
}

function lacks(member: string): never {
  throw new UnsupportedOperationException(`this runtime's node:net has no ${member}, which @nio/channels/node needs`);
}

/** Whether a socket's handle can take a descriptor, and show it again. */
export function handlesTakeDescriptors(): boolean {
  const socket = new net.Socket().on("error", () => {});
  beginConnecting(socket, { port: 0 }, ownConnect);
  const handle = internals(socket)._handle;
  const takes = handle?.fd === -1 || handle?.fdForIpc !== undefined;
  socket.destroy();
  return takes;
}

/** False for the node:http server of Bun 1.4, and of older runtimes, which can only bind a port of its own. */
export function hasHandle(server: Server): boolean {
  return "_handle" in server;
}

/**
 * Has the runtime check the options and put the socket in its connecting state, with an empty handle that TLS can wrap.
 * The runtime gets no further, because it is given a look-up that never answers, or a path that it refuses.
 */
export function beginConnecting(
  socket: Socket,
  options: { host?: unknown; port?: unknown; path?: unknown },
  connect: Socket["connect"] = net.Socket.prototype.connect,
): void {
  const { host, path } = options;
  if (typeof path === "string" && path) {
    try {
      Reflect.apply(connect, socket, [{ path: true }]);
    } catch {
      // The runtime checks the path only after it has made the handle for a Unix socket.
    }
    return;
  }
  const isAddress = typeof host === "string" && net.isIP(host) !== 0;
  // An IP address would not be looked up, so it is made to look like a name.
  Reflect.apply(connect, socket, [{ ...options, host: isAddress ? `[${host}]` : host, lookup() {} }]);
  if (isAddress) internals(socket)._host = host;
}

/**
 * Gives a connecting socket its descriptor, and emits 'connect': before returning with `atOnce`, and otherwise as soon
 * as the runtime can write.
 *
 * The descriptor must be connected already. Deno's own connect would close it and open another, but go on counting the
 * old number as its own. The next file to get that number would then fail with EBADF.
 */
export function finishConnecting(socket: Socket, fd: number, atOnce: boolean): void {
  const handle = internals(socket)._handle ?? lacks("_handle");
  const setConnecting = (connecting: boolean) => Object.assign(internals(socket), { connecting, _sockname: null });
  setConnecting(false);
  // Bun's `connect` takes a descriptor, and does the rest itself.
  if (!handle.open) {
    return void Reflect.apply(ownConnect, socket, [{ fd, pauseOnConnect: atOnce && socket.isPaused() }]);
  }
  const result = handle.open(fd);
  if (result < 0) {
    close(fd);
    return void socket.destroy(systemError(result, "open", `descriptor ${fd}`));
  }
  const announce = (): void => {
    if (socket.destroyed) return;
    setConnecting(false);
    if (!atOnce && handle.fdForIpc && !writesAtOnce(socket)) {
      setConnecting(true);
      return void setImmediate(announce);
    }
    applySettings(socket, handle);
    if (socket.timeout) socket.setTimeout(socket.timeout);
    socket.emit("connect");
    socket.emit("ready");
    if (!socket.isPaused()) socket.read(0);
  };
  announce();
}

/** Deno queues every write until it has polled a new descriptor, and `destroy` or an exit would drop the queue. */
function writesAtOnce(socket: Socket): boolean {
  let done = false;
  socket._write(Buffer.alloc(0), "buffer" as BufferEncoding, () => done = true);
  return done;
}

/** Node and Deno keep what `setNoDelay` and the like were given before the connection, and apply it when they connect. */
function applySettings(socket: Socket, handle: Handle): void {
  const kept = new Map(Object.getOwnPropertySymbols(socket).map((key) => [key.description, Reflect.get(socket, key)]));
  if (!kept.has("kSetNoDelay")) lacks("kSetNoDelay");
  if (kept.get("kSetNoDelay")) handle.setNoDelay?.(true);
  if (kept.get("kSetTOS") !== undefined) handle.setTypeOfService?.(kept.get("kSetTOS"));
  if (kept.get("kSetKeepAlive")) {
    const timing = ["InitialDelay", "Interval", "Count"].map((name) => kept.get(`kSetKeepAlive${name}`));
    handle.setKeepAlive?.(true, ...timing);
  }
}

/** A duplicate of the socket's descriptor, which the caller owns. Undefined if the socket has none. */
export function duplicateDescriptor(socket: Socket): number | undefined {
  const handle = internals(socket)._handle;
  const fd = handle ? handle.fdForIpc?.() ?? handle.fd ?? lacks("_handle.fd") : -1;
  if (fd < 0) return undefined;
  return handle!.fdForIpc ? fd : checked(duplicate(fd), "fcntl");
}

/**
 * Calls `listener` just before the runtime closes the present handle. The 'close' event is no substitute: a server's
 * waits for its connections, and a socket that is sent to a child process has none.
 */
export function beforeHandleCloses(owner: Socket | Server, listener: () => void): void {
  const handle = internals(owner)._handle ?? lacks("_handle");
  const name = handle.stop ? "stop" : "close";
  const close = handle[name] ?? lacks("_handle.close");
  handle[name] = (...parameters) => {
    listener();
    return Reflect.apply(close, handle, parameters);
  };
}

/** The stream that TLS or HTTP/2 has put this socket around. A TLS socket that Bun has accepted has none. */
export function socketInside(socket: Socket): Duplex | undefined {
  const { _handle, _parent, stream } = internals(socket);
  const inner = _handle?._parentWrap?.stream ?? stream ?? _parent;
  if (inner || !("encrypted" in socket)) return inner ?? undefined;
  // Bun keeps it under a symbol.
  return underSymbols(socket).find((value): value is Duplex => value instanceof Duplex && "channel" in value);
}

function underSymbols(object: object): unknown[] {
  return Object.getOwnPropertySymbols(object).map((key) => Reflect.get(object, key));
}

/**
 * Deno's TLS goes on reading while its socket is paused, and keeps all that a peer sends in memory. This makes it stop.
 * It is for after the handshake, which must not be stopped.
 */
export function limitReadAhead(secure: Socket): void {
  const handle = internals(secure)._handle;
  if (!handle?._nativeTcpHandle) return;
  for (const name of ["readStart", "readStop"] as const) {
    const own = handle[name] ?? lacks(`_handle.${name}`);
    handle[name] = () => {
      handle._nativeTcpHandle?.[name]?.();
      return own.call(handle);
    };
  }
}

/** The socket that an HTTP/2 session uses, which its `socket` property hides behind a proxy. */
export function socketOfSession(session: object): Socket | undefined {
  return underSymbols(session).find((value) => value instanceof net.Socket);
}

/** Whether node:http has taken the stream for a request, and would wait for ever for it to get a handle. */
export function isAwaitedForHandle(stream: object): boolean {
  return "_needsSockInitWorkaround" in stream;
}

/** Makes a destroyed stream usable again, as a closed `net.Socket` is when it connects anew. */
export function revive(stream: object): void {
  (internals(stream)._undestroy ?? lacks("_undestroy")).call(stream);
}

export function isUnreferenced(server: Server): boolean {
  return internals(server)._unref === true;
}

export function settingsOf(server: Server): ServerSettings {
  const { allowHalfOpen = true, pauseOnConnect, noDelay, keepAlive, highWaterMark, blockList } =
    server as ServerSettings;
  const delayOf = (server: Server): number => (server as ServerSettings).keepAliveInitialDelay ?? 0;
  // Some runtimes keep the delay in seconds.
  const perSecond = keepAlive && delayOf(new net.Server({ keepAliveInitialDelay: 1000 }));
  const keepAliveInitialDelay = perSecond ? delayOf(server) * 1000 / perSecond : 0;
  return { allowHalfOpen, pauseOnConnect, noDelay, keepAlive, keepAliveInitialDelay, highWaterMark, blockList };
}
