import { readdirSync, readlinkSync } from "node:fs";
import { test } from "node:test";
import { errnoView } from "../../ffi/libc.ts";
import { runtime } from "../../ffi/runtime/mod.ts";
import * as nio from "../../mod.ts";
import { isLinux } from "../support.ts";

const { setTimeout } = globalThis;
export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
export const LOOPBACK = { hostname: "127.0.0.1", port: 0 };

/** The environment of each way to wait. */
export const MODES = { "io_uring": { NIO_IO_URING: "1" }, "no ring": { NIO_IO_URING: "0" } };

/** A test for each mode, whose `body` gets the environment for a child process. */
export function inEachMode(name, body, options = {}) {
  for (const [mode, env] of Object.entries(MODES)) {
    test(`${name} (${mode})`, { skip: !isLinux, timeout: 110_000, ...options }, () => body(env));
  }
}

/** A TCP connection: an asynchronous `socket`, and a non-blocking selectable `peer`. */
export function withPeer() {
  using server = nio.ServerSocketChannel.open().bind(LOOPBACK);
  const peer = nio.SocketChannel.open(server.getLocalAddress()).configureBlocking(false);
  const socket = nio.AsynchronousSocketChannel.adopt(server.accept().detach());
  return { socket, peer, [Symbol.dispose]: () => [socket, peer].forEach((channel) => channel.close()) };
}

export function reset(peer) {
  peer.setOption(nio.StandardSocketOptions.SO_LINGER, 0).close();
}

/** What a promise resolves to, or the code or name of its error. */
export const outcomeOf = (promise) =>
  promise.catch((error) => typeof error.code === "string" ? error.code : error.name);

/** Writes until a write stays pending, and returns that one in an array. */
export async function fill(write) {
  for (const chunk = new Uint8Array(1 << 20);;) {
    const writing = write(chunk);
    if (await Promise.race([writing, sleep(60).then(() => "full")]) === "full") return [writing];
  }
}

/** What each open descriptor leads to. */
export function descriptors() {
  return readdirSync("/proc/self/fd").flatMap((fd) => {
    try {
      return [readlinkSync(`/proc/self/fd/${fd}`)];
    } catch {
      return [];
    }
  });
}

/**
 * Counts the C calls of a process that has made none yet. `inject(symbol, args)` can return an errno to fail one with.
 */
export function intercept() {
  const calls = { total: 0, inject: (_symbol, _args) => 0, counts: {} };
  const { link } = runtime;
  runtime.link = (library, symbol, ...signature) => {
    const native = link(library, symbol, ...signature);
    if (!native || /^(labs|__errno_location|clock_gettime|str|mem|dl)/.test(symbol)) return native;
    return (...args) => {
      calls.total++;
      calls.counts[symbol] = (calls.counts[symbol] ?? 0) + 1;
      const errno = calls.inject(symbol, args);
      if (!errno) return native(...args);
      errnoView()[0] = errno;
      return -1;
    };
  };
  calls.during = async (milliseconds) => {
    const before = calls.total;
    await sleep(milliseconds);
    return calls.total - before;
  };
  return calls;
}
