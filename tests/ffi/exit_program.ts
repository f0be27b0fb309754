// exit_program.ts THREAD WAY: ends a thread in one way, and prints what runs as it does.
import { writeSync } from "node:fs";
import process from "node:process";
import { Worker as NodeWorker } from "node:worker_threads";
import { isMainThread, onExit } from "../../ffi/runtime/process.ts";

const say = (word) => writeSync(1, `${word}\n`);
const isFirst = process.env.EXIT_CASE === undefined;
const [thread, way] = (process.env.EXIT_CASE ??= process.argv.slice(2).join(" ")).split(" ");
if (isMainThread() !== isFirst) throw new Error("isMainThread is wrong");

function fail() {
  throw new Error("on purpose");
}

/** Survives an error by a handler that comes later than the library's. */
function survive(handle, cause) {
  handle();
  setTimeout(cause);
  setTimeout(() => say("survived"), 50);
}

const cancel = (type) => () => addEventListener(type, (event) => event.preventDefault());
const handle = (type) => () => process.on(type, () => {});
const reject = () => Promise.reject(new Error("on purpose"));

const WAYS = {
  "end": () => {},
  "process.exit": () => process.exit(0),
  "Deno.exit": () => Deno.exit(0),
  "close": () => close(),
  "throw": () => setTimeout(fail),
  "top-level-throw": fail,
  // The timer keeps a worker of Deno's from ending before the rejection is noticed.
  "reject": () => setTimeout(() => [reject(), setTimeout(() => {}, 50)]),
  "cancelled-error": () => survive(cancel("error"), fail),
  "cancelled-rejection": () => survive(cancel("unhandledrejection"), reject),
  "handled-error": () => survive(handle("uncaughtException"), fail),
  "handled-rejection": () => survive(handle("unhandledRejection"), reject),
};

if (thread === "main" || !isFirst) {
  onExit(() => say("withdrawn"))();
  onExit(fail);
  onExit(() => say("hook"));
  WAYS[way]();
} else if (thread === "worker_threads") {
  new NodeWorker(new URL(import.meta.url)).on("error", () => {});
} else {
  const worker = new Worker(import.meta.url, { type: "module" });
  worker.onerror = (event) => event.preventDefault();
}
