// The library on the calls of darwin_sockets.c, compiled to NIO_SOCKETS_LIBRARY.
import process from "node:process";
import { abi } from "../../ffi/abi/mod.ts";
import { host } from "../../ffi/abi/host.ts";
import { Struct } from "../../ffi/memory.ts";
import { runtime } from "../../ffi/runtime/mod.ts";

const { link } = runtime;
runtime.link = (library, symbol, ...signature) => {
  if (/^(send|recv)mmsg$/.test(symbol)) return null;
  return link(process.env.NIO_SOCKETS_LIBRARY, `darwin_${symbol}`, ...signature) ?? link(library, symbol, ...signature);
};

// The layouts stay Linux's, which have no sa_len to fill in.
const { set } = Struct.prototype;
Struct.prototype.set = function (field, ...rest) {
  if (field) set.call(this, field, ...rest);
};

/** Takes the library's macOS branches during `action`. */
export function asDarwin(action) {
  abi.os = host.os = "darwin";
  try {
    return action();
  } finally {
    abi.os = host.os = "linux";
  }
}
