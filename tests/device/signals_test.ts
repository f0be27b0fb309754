import process from "node:process";
import { test } from "node:test";
import { assert, assertEquals, assertMatch, assertThrows } from "#assert";
import { IllegalArgumentException, Thread } from "../../mod.ts";
import { inWorker } from "../select/fixtures.ts";
import { isolated, onLinux } from "../support.ts";
import { launch } from "./fixtures.ts";

const LOOPS = {
  "an idle select": ({ Selector, Thread }) => {
    Selector.open().select();
    return Thread.interrupted();
  },
  "a select that is always ready": ({ Pipe, Selector, Thread }) => {
    const selector = Selector.open();
    Pipe.open().sink().configureBlocking(false).register(selector, 4);
    while (!Thread.interrupted()) selector.select(() => {});
    return true;
  },
  "a blocked read": ({ Pipe }) => Pipe.open().source().read(new Uint8Array(1)),
  "reads that never wait": ({ PollableChannel }) => {
    for (const zeros = PollableChannel.open("/dev/zero");;) zeros.read(new Uint8Array(1));
  },
  "a sleep": ({ Thread }) => Thread.sleep(100_000),
};
const ENDINGS = ["true", "true", "ClosedByInterruptException", "ClosedByInterruptException", "InterruptedException"];

Object.entries(LOOPS).forEach(([name, loop], index) => {
  test(`a burst of signals ends ${name}, and not the process`, { timeout: 30_000 }, async () => {
    await using program = launch(`(library) => {
      library.Thread.currentThread().interruptOn("SIGINT", "SIGTERM");
      console.log("armed");
      try { console.log(String((${loop})(library))); } catch (error) { console.log(error.name); }
      library.Thread.interrupted();
      for (;;) try { return library.Thread.sleep(300); } catch { continue; }
    }`);
    assertEquals(await program.line(), "armed");
    for (const signal of ["SIGTERM", "SIGINT", "SIGTERM", "SIGINT"]) process.kill(program.child.pid, signal);
    assertEquals([await program.line(), await program.exited], [ENDINGS[index], 0]);
  });
});

test("a signal between two waits ends the second, and one in the event loop sets the status", () => {
  const seen = isolated(async ({ Selector, Thread }) => {
    using _ = Thread.currentThread().interruptOn("SIGHUP");
    const selector = Selector.open(), seen = [Thread.interrupted()];
    process.kill(process.pid, "SIGHUP");
    seen.push(selector.select(), Thread.interrupted(), Thread.interrupted());
    setTimeout(() => process.kill(process.pid, "SIGHUP"));
    await new Promise((resolve) => setTimeout(resolve, 50));
    return [...seen, Thread.interrupted()];
  });
  assertEquals(seen, [false, 0, true, false, true]);
});

test("a busy loop does not ask the kernel on every turn, and a signal in its midst ends the next wait", onLinux, () => {
  const { calls, periods, ended } = isolated(async ({ Selector, Thread }, load) => {
    const { SignalTrap: { prototype } } = await load("ffi/thread/signal.ts"), { take } = prototype;
    let calls = 0;
    prototype.take = function () {
      calls++;
      return take.call(this);
    };
    using _ = Thread.currentThread().interruptOn("SIGHUP");
    const selector = Selector.open(), start = performance.now();
    for (let turn = 0; turn < 100_000; turn++) Thread.interrupted();
    const seen = { calls, periods: (performance.now() - start) / 10 + 2 };
    process.kill(process.pid, "SIGHUP");
    return { ...seen, ended: [selector.select(), Thread.interrupted()] };
  });
  assert(calls > 0 && calls <= 32 * periods, `${calls} calls in ${periods} periods`);
  assertEquals(ended, [0, true]);
});

test("a signal that another thread receives still ends the wait", onLinux, () => {
  const seen = isolated(async ({ Selector, Thread }, load) => {
    const { inWorker } = await load("tests/select/fixtures.ts");
    using _ = Thread.currentThread().interruptOn("SIGINT");
    await using worker = inWorker(async ({ Thread }, libc, post) => {
      const { raise } = (await import(libc)).bind({ raise: { parameters: ["int"] } });
      post("started");
      Thread.sleep(100);
      raise(2);
    }, process.env.LIBC);
    await worker.next();
    return [Selector.open().select(), Thread.interrupted()];
  }, { env: { LIBC: new URL("../../ffi/libc.ts", import.meta.url).href }, timeout: 20_000 });
  assertEquals(seen, [0, true]);
});

for (const added of ["before", "meanwhile"]) {
  test(`the last disposal gives the signal back to a listener that was added ${added}`, () => {
    const seen = isolated(async ({ Thread }) => {
      const thread = Thread.currentThread(), seen = [];
      const listen = () => process.on("SIGTERM", () => seen.push("listener"));
      const send = async () => {
        process.kill(process.pid, "SIGTERM");
        await new Promise((resolve) => setTimeout(resolve, 150));
        seen.push(Thread.interrupted());
      };
      if (process.env.ADDED === "before") listen();
      const [outer, inner] = [thread.interruptOn("SIGTERM", "SIGTERM"), thread.interruptOn("SIGINT", "SIGTERM")];
      if (process.env.ADDED === "meanwhile") listen();
      thread.isInterrupted();
      outer[Symbol.dispose]();
      outer[Symbol.dispose]();
      await send();
      inner[Symbol.dispose]();
      await send();
      await send();
      return seen;
    }, { env: { ADDED: added } });
    assertEquals(seen, [true, "listener", false, "listener", false]);
  });
}

test("after disposal the signal ends the process again", async () => {
  await using program = launch(({ Thread }) => {
    Thread.currentThread().interruptOn("SIGTERM")[Symbol.dispose]();
    process.kill(process.pid, "SIGTERM");
    Thread.sleep(10_000);
  });
  assertEquals(await program.exited, "SIGTERM");
});

test("a signal that cannot be had, and a worker, are refused", async () => {
  for (const signals of [[], ["SIGKILL"], ["SIGINT", "SIGSEGV"], [2]]) {
    assertThrows(() => Thread.currentThread().interruptOn(...signals), IllegalArgumentException, "SIGINT");
  }
  await using worker = inWorker(({ Thread }) => {
    try {
      Thread.currentThread().interruptOn("SIGINT");
    } catch (error) {
      return String(error);
    }
  });
  assertMatch(await worker.next(), /^IllegalStateException.*RemoteThread/);
});
