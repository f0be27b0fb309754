// The library as near to macOS as Linux allows: on the kqueue of NIO_KQUEUE_LIBRARY, without the calls that macOS lacks.
import process from "node:process";
import { darwin } from "../../ffi/abi/mod.ts";
import { runtime } from "../../ffi/runtime/mod.ts";

export * from "../../mod.ts";

const { link } = runtime;
// libkqueue numbers this one filter as FreeBSD does.
if (!link(process.env.NIO_KQUEUE_LIBRARY, "has_darwin_numbers", [], "i32")) darwin.constants.EVFILT_USER = -11;
runtime.link = (library, symbol, ...signature) => {
  if (/^(accept4|pipe2|eventfd|epoll_.*|(send|recv)mmsg|copy_file_range|splice)$/.test(symbol)) return null;
  return link(/^(kqueue|kevent|poll)$/.test(symbol) ? process.env.NIO_KQUEUE_LIBRARY : library, symbol, ...signature);
};
process.env.NIO_PROVIDER = "kqueue";
process.env.NIO_IO_URING = "0";
