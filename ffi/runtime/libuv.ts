/** Node's own event loop, through the libuv that its executable exports. */
import { host } from "../abi/host.ts";
import type { Notifier } from "./notifier.ts";
import { builtinModule, isMainThread, onExit } from "./process.ts";
import { afterEventLoop } from "./timers.ts";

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
    pollStop: declare("uv_poll_stop", ["pointer"], "int32"),
    ref: declare("uv_ref", ["pointer"]),
    unref: declare("uv_unref", ["pointer"]),
    close: declare("uv_close", ["pointer", "pointer"]),
  };
}

/**
 * A notifier on `uv_poll`, or undefined. It is only for Node's main thread: a worker that is terminated with a handle
 * open aborts the process. Deno and Bun export these functions too, but theirs do not work.
 */
export function openLibuvNotifier(fd: number, listener: () => void): Notifier | undefined {
  if (host.runtime !== "node" || host.os !== "linux" || !isMainThread()) return undefined;
  try {
    libuv ??= link();
  } catch {
    // A program that embeds Node need not export libuv.
    return undefined;
  }
  const uv = libuv;
  const process = builtinModule<{ _exiting: boolean }>("node:process")!;
  const handle = uv.malloc(uv.handleSize(UV_POLL));
  if (handle === 0n || uv.pollInit(uv.loop, handle, fd) !== 0) {
    uv.free(handle);
    return undefined;
  }
  onReadable = RUNS_MICROTASKS ? listener : () => {
    listener();
    afterEventLoop(() => {});
  };
  let started = false;
  let referenced = true;
  // Node turns its loop once more after JavaScript has ended, and a callback then aborts the process. So the handle
  // runs only while something waits, and if that does not keep the process alive, only until the exit.
  const disarm = () => {
    if (started) uv.pollStop(handle);
    started = false;
  };
  const forgetExit = onExit(disarm);
  return {
    arm(keepAlive) {
      if (!started && !process._exiting) started = uv.pollStart(handle, UV_READABLE, uv.callback) === 0;
      if (keepAlive && !referenced) uv.ref(handle);
      if (!keepAlive && referenced) uv.unref(handle);
      referenced = keepAlive;
      return started;
    },
    disarm,
    close() {
      forgetExit();
      uv.close(handle, uv.freeAddress);
    },
  };
}
