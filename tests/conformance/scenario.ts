/** The scenario language (see README.md): reading case files and playing them against a library. */
import { Buffer } from "node:buffer";
import { existsSync, readFileSync, unlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type Dynamic, exported, type JobContext } from "./isolate.ts";

export interface Step {
  line: number;
  code: string;
  /** Empty for a void call. */
  expected: string;
}
export interface Scenario {
  file: string;
  name: string;
  steps: Step[];
}
export interface Difference {
  step: number;
  actual: string;
}

// The three lists below have twins in Record.java.
const IDENTITY_CLASSES = `ByteBuffer Selector SelectionKey SocketChannel ServerSocketChannel DatagramChannel
  Pipe Pipe.SourceChannel Pipe.SinkChannel FileChannel FileLock MembershipKey AsynchronousSocketChannel
  AsynchronousServerSocketChannel AsynchronousFileChannel AsynchronousChannelGroup SelectorProvider
  AsynchronousChannelProvider`.split(/\s+/);
const VALUE_CLASSES = "InetAddress InetSocketAddress UnixDomainSocketAddress NetworkInterface Charset".split(" ");
const CONSTANT_CLASSES = `SelectionKey StandardOpenOption StandardSocketOptions StandardProtocolFamily
  StandardCharsets TimeUnit ByteOrder FileChannel.MapMode CodingErrorAction`.split(/\s+/);

const JAVA_LANG = new Map([
  ["Integer", { MAX_VALUE: 2 ** 31 - 1, MIN_VALUE: -(2 ** 31) }],
  ["Long", { MAX_VALUE: Number.MAX_SAFE_INTEGER }],
]);

export function readScenarios(file: string): Scenario[] {
  const scenarios: Scenario[] = [];
  const fixtures = new Map<string, Step[]>();
  let steps: Step[] = [];
  readFileSync(file, "utf8").split("\n").forEach((raw, index) => {
    const text = raw.trim();
    if (text === "" || text.startsWith("#")) return;
    const [, keyword, name] = /^(scenario|fixture|use) (.+)/.exec(text) ?? [];
    if (keyword === "scenario") {
      scenarios.push({ file, name, steps: steps = [] });
    } else if (keyword === "fixture") {
      fixtures.set(name, steps = []);
    } else if (keyword === "use") {
      const fixture = fixtures.get(name);
      if (!fixture) throw new Error(`${file}:${index + 1}: no such fixture`);
      steps.push(...fixture);
    } else {
      const [, code, expected = ""] = /^(.*?)(?: => (.*))?$/.exec(text)!;
      steps.push({ line: index + 1, code, expected });
    }
  });
  return scenarios;
}

/** Plays a scenario up to its first difference, then closes whatever it opened. */
export async function play({ steps }: Scenario, context: JobContext): Promise<Difference | null> {
  const run = new Run(context.library, context.dir);
  let difference: Difference | null = null;
  for (let step = 0; step < steps.length && !difference; step++) {
    context.progress(step);
    const actual = await run.mismatch(steps[step]);
    if (actual !== null) difference = { step, actual };
  }
  if (!difference) context.progress(steps.length);
  run.closeAll();
  return difference;
}

/** A step that could not be carried out at all, such as a call to a missing method. */
class CannotRun extends Error {}

/** A parsed expression, and also the value of a block; `it` is the enclosing block's argument. */
type Expr = (it?: Dynamic) => Dynamic;

const OPERATORS = new Map<string, (a: Dynamic, b: Dynamic) => unknown>([
  ["|", (a, b) => a | b],
  ["+", (a, b) => a + b],
  ["-", (a, b) => a - b],
  ["==", (a, b) => a === b],
  [">", (a, b) => a > b],
  [">=", (a, b) => a >= b],
]);

class Parser {
  readonly #tokens: string[];
  readonly #run: Run;

  constructor(code: string, run: Run) {
    this.#tokens = code.match(/"(?:\\.|[^"\\])*"|-?\d+(?:\.\d+|n)?|\w+|==|>=|\S/g) ?? [];
    this.#run = run;
  }

  step(): { variable?: string; awaits: boolean; expr: Expr } {
    const variable = this.#tokens[1] === "=" ? this.#tokens.splice(0, 2)[0] : undefined;
    const awaits = this.#take("await");
    const expr = this.#expression();
    if (this.#tokens.length > 0) throw new CannotRun(`unexpected ${this.#next()}`);
    return { variable, awaits, expr };
  }

  #next(): string {
    const token = this.#tokens.shift();
    if (token === undefined) throw new CannotRun("unexpected end of line");
    return token;
  }

  #take(token: string): boolean {
    return this.#tokens[0] === token && this.#next() === token;
  }

  #list(separator: string, end: string): (it: Dynamic) => Dynamic[] {
    const items: Expr[] = [];
    while (!this.#take(end)) {
      if (items.length > 0 && !this.#take(separator)) throw new CannotRun(`expected ${end}`);
      items.push(this.#expression());
    }
    return (it) => items.map((item) => item(it));
  }

  #expression(): Expr {
    let result = this.#chain();
    while (OPERATORS.has(this.#tokens[0])) {
      const [left, operate, right] = [result, OPERATORS.get(this.#next())!, this.#chain()];
      result = (it) => operate(left(it), right(it));
    }
    return result;
  }

  #chain(): Expr {
    let result = this.#primary();
    while (this.#take(".")) {
      const [target, name] = [result, this.#next()];
      const args = this.#take("(") && this.#list(",", ")");
      result = args ? (it) => this.#run.call(target(it), name, args(it)) : (it) => target(it)?.[name] ?? missing(name);
    }
    return result;
  }

  #primary(): Expr {
    const token = this.#next();
    if (/^-?\d+n$/.test(token)) return () => BigInt(token.slice(0, -1));
    if (/^("|-?\d|(null|true|false)$)/.test(token)) return () => JSON.parse(token);
    if (token === "it") return (it) => it;
    if (token === "[") return this.#list(",", "]");
    if (token === "{") {
      const body = this.#list(";", "}");
      return (): Expr => (it) => body(it).at(-1);
    }
    const name = token === "new" ? this.#next() : token;
    if (!this.#take("(")) return () => this.#run.lookUp(name);
    const args = this.#list(",", ")");
    if (token === "new") return (it) => new (this.#run.lookUp(name))(...args(it));
    return (it) => (this.#run.builtIns[name] ?? missing(`built-in ${name}`))(...args(it));
  }
}

function missing(what: string): never {
  throw new CannotRun(`${what} is missing`);
}

/** The ready sets that an `action()` has been shown; -1 once an operation was reported twice. */
type Action = ((key: Dynamic) => void) & { ops: Map<unknown, number> };

function action(block?: Expr): Action {
  const ops = new Map<unknown, number>();
  return Object.assign((key: Dynamic) => {
    const [before, ready] = [ops.get(key) ?? 0, key.isValid() ? key.readyOps() : 0];
    ops.set(key, before & ready ? -1 : before | ready);
    block?.(key);
  }, { ops });
}

/** A CompletionHandler that can be awaited; on success it first runs a block. */
class Handler {
  calls = 0;
  attachment: unknown = null;
  readonly outcome = Promise.withResolvers<unknown>();
  readonly #block?: Expr;

  constructor(block?: Expr) {
    this.#block = block;
    this.outcome.promise.catch(() => {});
  }

  completed(result: unknown, attachment: unknown): void {
    this.calls++;
    this.attachment = attachment;
    try {
      this.#block?.(result);
      this.outcome.resolve(result);
    } catch (error) {
      this.outcome.reject(error);
    }
  }

  failed(error: unknown, attachment: unknown): void {
    this.calls++;
    this.attachment = attachment;
    this.outcome.reject(error);
  }
}

type ByteSource = number | string | Uint8Array;

function bytes(source: ByteSource): Uint8Array {
  if (typeof source === "number") return new Uint8Array(source);
  return typeof source === "string" ? new TextEncoder().encode(source) : source;
}

function copyRange(buffer: Dynamic, from: number, to: number): Uint8Array {
  return Uint8Array.from({ length: to - from }, (_, i) => buffer.get(from + i));
}

function quote(text: string): string {
  return `"${text.replace(/[^ -~]|["\\]/g, (c) => "\\u" + c.charCodeAt(0).toString(16).padStart(4, "0"))}"`;
}

function describeBytes(data: Uint8Array): string {
  if (data.length > 64) {
    const hash = data.reduce((sum, byte) => (Math.imul(sum, 31) + byte) >>> 0, 0);
    return `<${data.length} bytes #${hash.toString(16)}>`;
  }
  const text = String.fromCharCode(...data);
  return /^[ -~]*$/.test(text) ? `bytes(${quote(text)})` : `hex("${Buffer.from(data).toString("hex")}")`;
}

/** One run of one scenario. */
class Run {
  readonly #library: Dynamic;
  readonly #dir: string;
  readonly #variables = new Map<string, unknown>();
  readonly #opened = new Set<Dynamic>();
  readonly #settled = new Set<unknown>();

  constructor(library: Dynamic, dir: string) {
    this.#library = library;
    this.#dir = dir;
  }

  readonly builtIns: Record<string, (...args: Dynamic[]) => unknown> = {
    bytes,
    hex: (digits: string) => new Uint8Array(Buffer.from(digits, "hex")),
    pattern: (length: number) => Uint8Array.from({ length }, (_, i) => i % 251),
    chars: (source: number | string) =>
      typeof source === "number" ? new Uint16Array(source) : Uint16Array.from(source.split(""), (c) => c.charCodeAt(0)),
    buf: (source: ByteSource) =>
      typeof source === "number"
        ? this.call(this.lookUp("ByteBuffer"), "allocate", [source])
        : this.call(this.lookUp("ByteBuffer"), "wrap", [bytes(source)]),
    state: (buffer) => [buffer.position(), buffer.limit(), buffer.capacity()],
    filled: (buffer) => copyRange(buffer, 0, buffer.position()),
    rest: (buffer) => copyRange(buffer, buffer.position(), buffer.limit()),

    setOf: (...items) => new Set(items),
    size: (set) => set.size,
    has: (set, item) => set.has(item),
    delete: (set, item) => set.delete(item),
    add: (set, item) => set.add(item),
    clear: (set) => set.clear(),

    tmp: (name: string) => join(this.#dir, name),
    file: (name: string, data: ByteSource) => {
      writeFileSync(join(this.#dir, name), bytes(data));
      return join(this.#dir, name);
    },
    contents: (path: string) => readFileSync(path),
    exists: (path: string) => existsSync(path),
    unlink: (path: string) => unlinkSync(path),
    loopback: (port = 0) =>
      new (this.lookUp("InetSocketAddress"))(this.call(this.lookUp("InetAddress"), "getLoopbackAddress", []), port),

    action,
    seen: ({ ops }: Action) => new Set(ops.keys()),
    ops: ({ ops }: Action, key) => ops.get(key) ?? 0,
    raise: () => {
      throw Object.assign(new Error("raised by the scenario"), { name: "ScenarioException" });
    },
    handler: (block?: Expr) => new Handler(block),
    calls: (handler: Handler) => handler.calls,
    attachment: (handler: Handler) => handler.attachment,
    done: (future) => this.#settled.has(future),
    threadFactory: () => ({ newThread: () => null }),

    is: (value, type) => value instanceof type,
    now: () => Math.floor(performance.now()),
    sleep: (ms: number) => sleep(ms),
    at: (items: unknown[], index: number) => items[index],
    times: (length: number, block: Expr) => Array.from({ length }, (_, i) => block(i)),
    while: (block: Expr) => {
      while (block());
    },
  };

  lookUp(name: string): Dynamic {
    if (this.#variables.has(name)) return this.#variables.get(name);
    const constant = /^[A-Z0-9_]+$/.test(name);
    const found = constant
      ? CONSTANT_CLASSES.map((owner) => exported(this.#library, `${owner}.${name}`)).find((v) => v !== undefined)
      : JAVA_LANG.get(name) ?? this.#library[name];
    return found ?? missing(`${constant ? "constant" : "export"} ${name}`);
  }

  call(target: Dynamic, name: string, args: unknown[]): unknown {
    if (typeof target?.[name] !== "function") missing(`method ${name} of ${this.#describe(target)}`);
    return this.#track(target[name](...args));
  }

  /** Runs one step; returns its outcome if that is not the recorded one, else null. */
  async mismatch({ code, expected }: Step): Promise<string | null> {
    let verb = "throws";
    try {
      const { variable, awaits, expr } = new Parser(code, this).step();
      let value = expr();
      if (awaits) {
        verb = "fails";
        // A Future<Void> may resolve to undefined as well as to null.
        value = this.#track(await (value instanceof Handler ? value.outcome.promise : value) ?? null);
      }
      const actual = this.#describe(value);
      if (variable) this.#variables.set(variable, value);
      const anything = expected === "" || expected === "any" || (expected === "<object>" && Object(value) === value);
      return anything || actual === expected ? null : actual;
    } catch (error: Dynamic) {
      if (error instanceof CannotRun) return error.message;
      const [, expectedVerb, name, orSubclass] = /^(throws|fails) (\w+)(\+?)$/.exec(expected) ?? [];
      if (verb === expectedVerb && (error?.name === name || (orSubclass && this.#is(error, name)))) return null;
      return `${verb} ${error?.name ?? error}${error?.message ? ` (${error.message})` : ""}`;
    }
  }

  closeAll(): void {
    for (const value of [...this.#opened].reverse()) {
      try {
        if (this.#is(value, "Pipe")) [value.source(), value.sink()].forEach((end) => end.close());
        else if (this.#is(value, "AsynchronousChannelGroup")) value.shutdownNow();
        else value.close?.();
      } catch {
        // The scenario may have left it in any state.
      }
    }
  }

  /** Notes every object a call returns, to be closed at the end, and watches futures. */
  #track(value: unknown): unknown {
    if (value instanceof Promise) {
      value.then((result) => this.#track(result), () => {}).then(() => this.#settled.add(value));
    } else if (typeof value === "object" && value !== null) this.#opened.add(value);
    return value;
  }

  #is(value: unknown, className: string): boolean {
    const type = exported(this.#library, className);
    return typeof type === "function" && value instanceof type;
  }

  #describe(value: Dynamic): string {
    if (value === Number.MAX_SAFE_INTEGER) return "Long.MAX_VALUE";
    if (typeof value === "bigint") return `${value}n`;
    if (typeof value === "string") return quote(value.replaceAll(this.#dir, "$TMP"));
    if (typeof value === "function") return value.name || "<object>";
    if (typeof value !== "object" || value === null) return String(value);
    if (value instanceof Uint8Array) return describeBytes(value);
    if (value instanceof Uint16Array) return `chars(${quote(String.fromCharCode(...value))})`;
    if (value instanceof Promise) return "<Future>";
    if (Array.isArray(value)) {
      return value.length > 16
        ? `<${value.length} items>`
        : `[${value.map((item) => this.#describe(item)).join(", ")}]`;
    }
    if (typeof value.has === "function" && Symbol.iterator in value) {
      const items = [...value].map((item) => this.#describe(item)).sort();
      return `{${items.join(", ")}}${value.size === items.length ? "" : ` with size ${value.size}`}`;
    }
    const type = [...IDENTITY_CLASSES, ...VALUE_CLASSES].find((name) => this.#is(value, name));
    if (type && IDENTITY_CLASSES.includes(type)) {
      for (const [name, held] of this.#variables) if (held === value) return `@${name}`;
    }
    return `<${type ?? "object"}>`;
  }
}
