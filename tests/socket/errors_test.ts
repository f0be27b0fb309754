import { constants } from "node:os";
import { test } from "node:test";
import { assert, assertEquals, assertThrows } from "#assert";
import { E } from "../../ffi/abi/mod.ts";
import { errnoName } from "../../ffi/errno.ts";
import { IllegalArgumentException, Selector } from "../../mod.ts";
import { checkOptions, refuseNearMisses } from "../../spi/support/options.ts";
import { needsCompiler } from "../platform/fixtures.ts";
import { isolated, onLinux, output } from "../support.ts";
import { inNamespace, needsNamespace } from "./fixtures.ts";

test("every errno that the runtime knows has a name", () => {
  for (const errno of Object.values(constants.errno)) assertEquals(E[errnoName(errno)], errno);
});

test("every errno of the C library has its name", needsCompiler, () => {
  const macros = output(["gcc", "-dM", "-E", "-xc", "-"], { input: "#include <errno.h>" });
  const errors = [...macros.matchAll(/^#define (E[A-Z\d]+) (\d+)$/gm)];
  assert(errors.length > 100);
  for (const [, name, errno] of errors) assertEquals(errnoName(Number(errno)), name);
});

test("accept retries the errors of one connection, and gives up on one that never ends", onLinux, () => {
  const seen = isolated(async (nio, load) => {
    const { runtime } = await load("ffi/runtime/mod.ts"), { errnoView } = await load("ffi/libc.ts"), { link } = runtime;
    const { E } = await load("ffi/abi/mod.ts");
    let next = () => undefined;
    runtime.link = (library, symbol, ...rest) => {
      const native = link(library, symbol, ...rest);
      if (symbol !== "accept4") return native;
      return (...args) => {
        const code = next();
        if (!code) return native(...args);
        errnoView()[0] = E[code];
        return -1;
      };
    };
    const server = nio.ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
    const accepted = [true, false].map((blocking) => {
      const codes = "ECONNABORTED ENETDOWN EPROTO ENOPROTOOPT EHOSTDOWN ENONET EHOSTUNREACH EOPNOTSUPP ENETUNREACH"
        .split(" ");
      next = () => codes.pop();
      using _client = nio.SocketChannel.open(server.getLocalAddress());
      return server.configureBlocking(blocking).accept().isConnected() && codes.length === 0;
    });
    next = () => "EOPNOTSUPP";
    try {
      server.accept();
    } catch (error) {
      return [...accepted, error.code];
    }
  });
  assertEquals(seen, [true, true, "EOPNOTSUPP"]);
});

test("on macOS, EMSGSIZE for descriptors means a full socket, unless there is room", onLinux, () => {
  const seen = isolated(async (nio, load) => {
    const { runtime } = await load("ffi/runtime/mod.ts"), { errnoView } = await load("ffi/libc.ts"), { link } = runtime;
    const { abi, E } = await load("ffi/abi/mod.ts");
    const { host } = await load("ffi/abi/host.ts");
    const { fill } = await load("tests/socket/fixtures.ts");
    let tooSmall = false;
    runtime.link = (library, symbol, ...rest) => {
      const native = link(library, symbol, ...rest);
      if (symbol !== "sendmsg") return native;
      return (...args) => {
        const result = tooSmall ? -1 : native(...args);
        if (result < 0) errnoView()[0] = E.EMSGSIZE;
        return result;
      };
    };
    const [near, far] = nio.SocketChannel.openPair();
    const send = () => {
      abi.os = host.os = "darwin";
      try {
        return near.sendDescriptors(Uint8Array.of(1), [far]);
      } catch (error) {
        return error.code ?? String(error);
      } finally {
        abi.os = host.os = "linux";
      }
    };
    const unread = new Uint8Array(fill(near));
    const whileFull = send();
    for (let at = 0; at < unread.length;) at += far.read(unread.subarray(at));
    tooSmall = true;
    return [whileFull, send()];
  });
  assertEquals(seen, [0, "EMSGSIZE"]);
});

test("a new options object takes only its keys, and a released one refuses only near misses", () => {
  assertThrows(() => checkOptions({ peak: true }, ["peek"]), IllegalArgumentException, '"peak": did you mean "peek"?');
  assertThrows(() => checkOptions({ other: 1 }, ["peek", "errors"]), IllegalArgumentException, "are peek, errors");
  assertEquals(checkOptions({ peek: true }, ["peek"]), { peek: true });
  assertThrows(() => refuseNearMisses({ singal: 1 }, ["signal"]), IllegalArgumentException, '"singal"');
  refuseNearMisses({ signal: 1, signals: 2, other: 3 }, ["signal"]);
  using selector = Selector.open();
  for (const key of ["timeOut", "timout", "timeoutMs"]) {
    assertThrows(() => selector.selectAsync({ [key]: 1 }), IllegalArgumentException, `"${key}"`);
  }
});

test("a connection that the system has aborted does not read as a clean end", needsNamespace, (t) => {
  const codes = isolated(async ({ ServerSocketChannel, SocketChannel }) => {
    using server = ServerSocketChannel.open().bind({ hostname: "127.0.0.9", port: 0 });
    using client = SocketChannel.open(server.getLocalAddress());
    (await import("node:child_process")).spawnSync("ss", ["--kill", "dst", "127.0.0.9"]);
    const bytes = new Uint8Array(1), code = (error) => error.code;
    const written = await client.writeAsync(bytes).catch(code);
    return written === 1 ? null : [written, await client.readAsync(bytes).catch(code)];
  }, { wrap: inNamespace("true") });
  if (codes === null) return t.skip("needs a kernel that lets ss kill sockets");
  assertEquals(codes, ["ECONNABORTED", "ECONNABORTED"]);
});
