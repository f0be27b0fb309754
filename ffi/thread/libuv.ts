/** Node's own event loop, through the libuv that its executable exports. */
import { host } from "../abi/host.ts";
import { errnoName } from "../errno.ts";
import { openEpoll } from "../poller/epoll.ts";
import { PAUSED, READABLE } from "../poller/types.ts";
import type { Notifier } from "../runtime/notifier.ts";
import { builtinModule, isMainThread, onExit } from "../runtime/process.ts";
import { afterEventLoop } from "../runtime/timers.ts";

type Native = (...parameters: (number | bigint)[]) => number | bigint;

interface NodeFfi {
  DynamicLibrary: new (path: null) => {
    getSymbol(name: string): bigint;
    getFunction(name: string, signature: object): Native;
    registerCallback(signature: object, callback: () => void): bigint;
  };
  getCurrentEventLoop(): bigint;
}

const UV_POLL = 8;
const UV_READABLE = 1;

/** An older Node leaves the microtasks of an FFI callback for its next callback of another kind. */
const RUNS_MICROTASKS = !/^26\.(\d|1[0-4])\./.test(host.version);

/** There is one reactor, and so one handle, at a time. */
let onReadable: () => void;
let libuv: ReturnType<typeof link> | undefined;

function link() {
  const ffi = builtinModule<NodeFfi>("node:ffi")!;
  const node = new ffi.DynamicLibrary(null);
  const declare = (name: string, parameters: string[], result = "void") =>
    node.getFunction(name, { arguments: parameters, return: result });
  return {
    // Held so that the callback is not collected.
    node,
    loop: ffi.getCurrentEventLoop(),
    callback: node.registerCallback({ arguments: [], return: "void" }, () => onReadable()),
    freeAddress: node.getSymbol("free"),
    free: declare("free", ["pointer"]),
    malloc: declare("malloc", ["uint64"], "pointer"),
    handleSize: declare("uv_handle_size", ["int32"], "uint64"),
    pollInit: declare("uv_poll_init", ["pointer", "pointer", "int32"], "int32"),
    pollStart: declare("uv_poll_start", ["pointer", "int32", "pointer"], "int32"),
    ref: declare("uv_ref", ["pointer"]),
    unref: declare("uv_unref", ["pointer"]),
    close: declare("uv_close", ["pointer", "pointer"]),
  };
}

/**
 * A notifier on `uv_poll`. It is only for Node's main thread: a worker that is terminated with a handle open aborts the
 * process. Deno and Bun export these functions too, but theirs do not work.
 *
 * Node turns its loop once more after JavaScript has ended, and a callback then aborts the process. So none may come
 * while nothing waits, or after the exit event. Stopping the handle would see to that, but starting it again makes the
 * kernel walk every descriptor in the poller. Instead libuv watches a gate: an epoll that holds only the poller, and
 * can pause it in constant time.
 */
export function openLibuvNotifier(fd: number, listener: () => void): Notifier | string | undefined {
  if (host.runtime !== "node" || host.os !== "linux" || !isMainThread()) return undefined;
  try {
    libuv ??= link();
  } catch {
    return "the program that embeds Node does not export it";
  }
  const uv = libuv;
  const gate = openEpoll();
  if (typeof gate === "number") return `there is no epoll for it to watch (${errnoName(-gate)})`;
  const handle = uv.malloc(uv.handleSize(UV_POLL));
  if (handle === 0n || uv.pollInit(uv.loop, handle, gate.fd) !== 0) {
    uv.free(handle);
    gate.close();
    return "it refuses the poller";
  }
  onReadable = RUNS_MICROTASKS ? listener : () => {
    listener();
    afterEventLoop(() => {});
  };
  uv.pollStart(handle, UV_READABLE, uv.callback);
  uv.unref(handle);

  const process = builtinModule<{ _exiting: boolean }>("node:process")!;
  let interest = 0;
  let referenced = false;
  const set = (wanted: number, keepAlive: boolean): number => {
    if (keepAlive !== referenced) (keepAlive ? uv.ref : uv.unref)(handle);
    referenced = keepAlive;
    const result = wanted === interest ? 0 : gate.update(fd, interest, wanted);
    if (result === 0) interest = wanted;
    return result;
  };
  const disarm = () => void set(PAUSED, false);
  const forgetExit = onExit(disarm);
  return {
    arm(keepAlive) {
      const result = process._exiting ? 0 : set(READABLE, keepAlive);
      return result < 0 ? `its epoll refuses the poller (${errnoName(-result)})` : undefined;
    },
    disarm,
    close() {
      forgetExit();
      uv.close(handle, uv.freeAddress);
      gate.close();
    },
  };
}
