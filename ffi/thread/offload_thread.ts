/** A thread that makes blocking C calls for this one. It keeps the process alive only during a call. */
import { abi } from "../abi/mod.ts";
import { hasSpareDescriptors } from "../descriptor.ts";
import { addressOf } from "../memory.ts";
import { cLibrary } from "../runtime/mod.ts";
import { builtinModule } from "../runtime/process.ts";
import { afterEventLoop } from "../runtime/timers.ts";
import { host } from "../abi/host.ts";

/**
 * The thread's whole program. It is text because a file or a URL would need a permission and would not survive
 * bundling. Every function is called with four 64-bit registers, which suits any that takes no more than that.
 */
const PROGRAM = `
const { parentPort, workerData: { runtime, library, errnoSymbol } } = process.getBuiltinModule("node:worker_threads");
process.emitWarning = () => {}; // Node would call FFI experimental once more.
const ffi = runtime === "deno" ? null : process.getBuiltinModule(runtime + ":ffi");
const { link, address, view } = {
  deno: {
    link: (name, parameters, result) => Deno.dlopen(library, { call: { name, parameters, result } }).symbols.call,
    address: (bytes) => Deno.UnsafePointer.value(Deno.UnsafePointer.of(bytes)),
    view: (at) => Deno.UnsafePointerView.getArrayBuffer(Deno.UnsafePointer.create(at), 4),
  },
  bun: {
    link: (name, args, returns) => ffi.dlopen(library, { [name]: { args, returns } }).symbols[name],
    address: (bytes) => BigInt(ffi.ptr(bytes)),
    view: (at) => ffi.toArrayBuffer(Number(at), 0, 4),
  },
  node: {
    link: (name, types, result) => new ffi.DynamicLibrary(library).getFunction(name, {
      arguments: types.map(() => "int64"),
      return: result.replace("i", "int"),
    }),
    address: (bytes) => ffi.getRawPointer(bytes),
    view: (at) => ffi.toArrayBuffer(at, 4, false),
  },
}[runtime];
const errno = new Int32Array(view(link(errnoSymbol, [], "i64")()));
const functions = {};
let arena, base;
parentPort.on("message", ({ symbol, values, pointers, isCode, memory, start }) => {
  if (memory) base = address(arena = new Uint8Array(memory, start));
  const call = functions[symbol] ??= link(symbol, ["i64", "i64", "i64", "i64"], "i32");
  const [a, b, c, d] = [0, 1, 2, 3].map((i) => BigInt(values[i] ?? 0) + (pointers >> i & 1 ? base : 0n));
  const result = call(a, b, c, d);
  const error = errno[0];
  parentPort.postMessage(result < 0 && !isCode ? -error : result);
});
`;

/** An integer, NULL, bytes that C reads, or room that C fills. C sees only copies, never the arrays themselves. */
export type Argument = number | null | Uint8Array | Output;

export interface Output {
  readonly size: number;
  /** Gets the result and the filled room, which is valid only during this call. Must not throw. */
  receive(bytes: Uint8Array, result: number): void;
}

export interface Call {
  readonly symbol: string;
  /** At most four, and none variadic. */
  readonly arguments: readonly Argument[];
  /** The result is passed through as it is, instead of -1 becoming -errno. */
  readonly isCode?: boolean;
}

interface NodeWorker {
  on(event: "message", listener: (result: number) => void): void;
  on(event: "error", listener: (error: Error) => void): void;
  postMessage(message: unknown): void;
  ref(): void;
  unref(): void;
  terminate(): unknown;
}

const ALIGNMENT = 16;
/** A call's first array starts at a multiple of this, as direct I/O demands. */
const ARENA_ALIGNMENT = 4096;
const SMALLEST_ARENA = 1 << 16;

/** What a thread opens as it starts. Bun ends the process if it cannot. */
const DESCRIPTORS_NEEDED = 12;

export class OffloadThread {
  #worker: NodeWorker | undefined;
  /** Shared memory, which lives for as long as either thread does. */
  #arena: Uint8Array = new Uint8Array(0);
  #pending: PromiseWithResolvers<number> | undefined;
  #referenced = false;

  /** Starts the thread ahead of its first call. */
  start(): NodeWorker {
    if (this.#worker) return this.#worker;
    if (!hasSpareDescriptors(DESCRIPTORS_NEEDED)) {
      throw Object.assign(new Error("too many files are open to start a helper thread"), { code: "EMFILE" });
    }
    const { Worker } = builtinModule<{ Worker: new (source: string, options: object) => NodeWorker }>(
      "node:worker_threads",
    )!;
    const workerData = { runtime: host.runtime, library: cLibrary(), errnoSymbol: abi.symbols.errno };
    // With no flags and no environment it runs none of the application's preloads.
    const worker = new Worker(PROGRAM, { eval: true, workerData, env: {}, execArgv: [] });
    worker.on("message", (result) => this.#pending?.resolve(result));
    worker.on("error", (error) => this.#forget(error));
    this.#worker = worker;
    this.#referenced = true;
    this.keepAlive(false);
    return worker;
  }

  /** Makes one call; the last must have ended. Rejects only if the thread cannot run. */
  async run({ symbol, arguments: list, isCode }: Call): Promise<number> {
    let size = 0;
    let pointers = 0;
    const values = list.map((argument, index) => {
      if (typeof argument === "number" || argument === null) return argument ?? 0;
      pointers |= 1 << index;
      const offset = size;
      size += Math.ceil(("receive" in argument ? argument.size : argument.length) / ALIGNMENT) * ALIGNMENT;
      return offset;
    });
    const worker = this.start();
    const growth = size >= this.#arena.length && this.#grow(size);
    const arena = this.#arena;
    list.forEach((argument, index) => {
      if (ArrayBuffer.isView(argument) && argument.length > 0) arena.set(argument, values[index]);
    });

    this.#pending = Promise.withResolvers();
    this.keepAlive(true);
    worker.postMessage({ symbol, values, pointers, isCode, ...growth });
    const result = await this.#pending.promise;
    // Bun's `expect().resolves` turns the event loop by itself, and from within a message would wait for the next in vain.
    if (host.runtime === "bun") await new Promise<void>((resolve) => afterEventLoop(resolve));
    this.keepAlive(false);
    list.forEach((argument, index) => {
      if (typeof argument !== "object" || argument === null || !("receive" in argument)) return;
      argument.receive(arena.subarray(values[index], values[index] + argument.size), result);
    });
    return result;
  }

  /** Whether the call in progress keeps the process alive. Only changes are passed on: Deno up to 2.6 counts them. */
  keepAlive(on: boolean): void {
    if (on && !this.#referenced) this.#worker?.ref();
    if (!on && this.#referenced) this.#worker?.unref();
    this.#referenced = on;
  }

  /** Ends the thread, as soon as it is outside a native call. */
  stop(): void {
    this.keepAlive(false);
    this.#worker?.terminate();
    this.#forget(new Error("the helper thread was stopped"));
  }

  #grow(size: number): { memory: SharedArrayBuffer; start: number } {
    const memory = new SharedArrayBuffer(Math.max(2 * size, SMALLEST_ARENA) + ARENA_ALIGNMENT);
    const start = ARENA_ALIGNMENT - addressOf(new Uint8Array(memory)) % ARENA_ALIGNMENT;
    this.#arena = new Uint8Array(memory, start);
    return { memory, start };
  }

  #forget(reason: Error): void {
    this.#worker = undefined;
    this.#arena = new Uint8Array(0);
    this.#pending?.reject(reason);
  }
}
