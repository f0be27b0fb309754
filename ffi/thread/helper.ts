/** A Worker that makes blocking C calls for this thread. It is for what no pool of the runtime's can do. */
import { host } from "../abi/host.ts";
import { abi } from "../abi/mod.ts";
import { hasSpareDescriptors } from "../descriptor.ts";
import { cLibrary } from "../runtime/mod.ts";
import { builtinModule } from "../runtime/process.ts";

/**
 * The start of every helper's program. It is text because a file or a URL would need a permission and would not survive
 * bundling. `link` gives a function of four 64-bit registers, which suits any C function that takes no more than that.
 */
const PRELUDE = `
const { parentPort, workerData } = process.getBuiltinModule("node:worker_threads");
const { runtime, library, errnoSymbol, data } = workerData;
process.emitWarning = () => {}; // Node would call FFI experimental once more.
const ffi = runtime === "deno" ? null : process.getBuiltinModule(runtime + ":ffi");
const parameters = ["i64", "i64", "i64", "i64"];
const { link, address, view } = {
  deno: {
    link: (name, result) => Deno.dlopen(library, { call: { name, parameters, result } }).symbols.call,
    address: (bytes) => Deno.UnsafePointer.value(Deno.UnsafePointer.of(bytes)),
    view: (at) => Deno.UnsafePointerView.getArrayBuffer(Deno.UnsafePointer.create(at), 4),
  },
  bun: {
    link: (name, returns) => ffi.dlopen(library, { [name]: { args: parameters, returns } }).symbols[name],
    address: (bytes) => BigInt(ffi.ptr(bytes)),
    view: (at) => ffi.toArrayBuffer(Number(at), 0, 4),
  },
  node: {
    link: (name, result) => new ffi.DynamicLibrary(library).getFunction(name, {
      arguments: parameters.map(() => "int64"),
      return: result.replace("i", "int"),
    }),
    address: (bytes) => ffi.getRawPointer(bytes),
    view: (at) => ffi.toArrayBuffer(at, 4, false),
  },
}[runtime];
`;

interface NodeWorker {
  on(event: "message" | "error", listener: (value: never) => void): void;
  postMessage(message: unknown): void;
  ref(): void;
  unref(): void;
  terminate(): unknown;
}

/** What a thread opens as it starts. Bun ends the process if it cannot. */
const DESCRIPTORS_NEEDED = 12;

export class Helper {
  readonly #worker: NodeWorker;
  #referenced = true;

  /** Starts `program` after the prelude, with `data`. Throws if no thread can be started. */
  constructor(program: string, data: unknown, onMessage: (value: never) => void, onError: (error: Error) => void) {
    if (!hasSpareDescriptors(DESCRIPTORS_NEEDED)) {
      throw Object.assign(new Error("too many files are open to start a helper thread"), { code: "EMFILE" });
    }
    const { Worker } = builtinModule<{ Worker: new (source: string, options: object) => NodeWorker }>(
      "node:worker_threads",
    )!;
    const workerData = { runtime: host.runtime, library: cLibrary(), errnoSymbol: abi.symbols.errno, data };
    // With no flags and no environment it runs none of the application's preloads.
    this.#worker = new Worker(PRELUDE + program, { eval: true, workerData, env: {}, execArgv: [] });
    this.#worker.on("message", onMessage);
    this.#worker.on("error", onError);
    this.keepAlive(false);
  }

  post(message: unknown): void {
    this.#worker.postMessage(message);
  }

  /** Whether the helper keeps this thread alive. Only changes are passed on, because Deno up to 2.6 counts them. */
  keepAlive(on: boolean): void {
    if (on && !this.#referenced) this.#worker.ref();
    if (!on && this.#referenced) this.#worker.unref();
    this.#referenced = on;
  }

  /** Ends the helper, as soon as it is outside a native call. */
  stop(): void {
    this.keepAlive(false);
    this.#worker.terminate();
  }
}
