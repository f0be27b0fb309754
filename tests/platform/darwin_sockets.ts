// The library on the calls of darwin_sockets.c, compiled to NIO_SOCKETS_LIBRARY.
import process from "node:process";
import { abi } from "../../ffi/abi/mod.ts";
import { host } from "../../ffi/abi/host.ts";
import { runtime } from "../../ffi/runtime/mod.ts";

const { link } = runtime;
runtime.link = (library, symbol, ...signature) => {
  if (/^(send|recv)mmsg$/.test(symbol)) return null;
  return link(process.env.NIO_SOCKETS_LIBRARY, `darwin_${symbol}`, ...signature) ?? link(library, symbol, ...signature);
};

/** Takes the library's macOS branches during `action`. The layouts stay Linux's, so it must encode no address. */
export function asDarwin(action) {
  abi.os = host.os = "darwin";
  try {
    return action();
  } finally {
    abi.os = host.os = "linux";
  }
}
