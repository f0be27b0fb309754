/** Checks that the library has every class, method and constant listed in surface.txt. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { type Dynamic, exported, type Job, runIsolated } from "./isolate.ts";

interface Check {
  /** Whether the library's classes alone, without an instance, pass the check. */
  onClass(library: Dynamic): boolean;
  /** Failing that, an instance method passes if all of these samples have it. */
  onSamples?: { method: string; samples: string[] };
}

const openFile = (lib: Dynamic, dir: string, type = lib.FileChannel) => {
  const { CREATE, READ, WRITE } = lib.StandardOpenOption;
  return type.open(join(dir, "file"), CREATE, READ, WRITE);
};

/** How to make a real instance of each class whose methods are abstract. */
const SAMPLES: Record<string, (lib: Dynamic, dir: string) => Dynamic> = {
  ByteBuffer: (lib) => lib.ByteBuffer.allocate(1),
  MappedByteBuffer: (lib, dir) => openFile(lib, dir).map(lib.FileChannel.MapMode.READ_WRITE, 0, 1),
  Selector: (lib) => lib.Selector.open(),
  SelectionKey: (lib) => {
    const source = lib.Pipe.open().source();
    source.configureBlocking(false);
    return source.register(lib.Selector.open(), 0);
  },
  SelectorProvider: (lib) => lib.SelectorProvider.provider(),
  SocketChannel: (lib) => lib.SocketChannel.open(),
  ServerSocketChannel: (lib) => lib.ServerSocketChannel.open(),
  DatagramChannel: (lib) => lib.DatagramChannel.open(),
  MembershipKey: (lib) =>
    lib.DatagramChannel.open(lib.StandardProtocolFamily.INET).join(
      lib.InetAddress.getByName("239.255.77.1"),
      lib.NetworkInterface.getByInetAddress(lib.InetAddress.getLoopbackAddress()),
    ),
  Pipe: (lib) => lib.Pipe.open(),
  "Pipe.SourceChannel": (lib) => lib.Pipe.open().source(),
  "Pipe.SinkChannel": (lib) => lib.Pipe.open().sink(),
  FileChannel: (lib, dir) => openFile(lib, dir),
  FileLock: (lib, dir) => openFile(lib, dir).tryLock(),
  AsynchronousChannelProvider: (lib) => lib.AsynchronousChannelProvider.provider(),
  AsynchronousChannelGroup: (lib) => lib.AsynchronousChannelGroup.withFixedThreadPool(1, { newThread: () => null }),
  AsynchronousSocketChannel: (lib) => lib.AsynchronousSocketChannel.open(),
  AsynchronousServerSocketChannel: (lib) => lib.AsynchronousServerSocketChannel.open(),
  AsynchronousFileChannel: (lib, dir) => openFile(lib, dir, lib.AsynchronousFileChannel),
};

/** Reads surface.txt into named checks. Overloads share a name, and so a check. */
function readChecks(): Map<string, Check> {
  const checks = new Map<string, Check>();
  let owner = "";
  let samples: string[] = [];
  for (const line of readFileSync(new URL("surface.txt", import.meta.url), "utf8").split("\n")) {
    const header = /^(class|exception|interface) (\S+)(?: extends (\S+))?(?: on (.+))?$/.exec(line);
    if (header) [owner, samples] = [header[2], header[4]?.split(" ") ?? []];
    const name = owner;
    const type = (lib: Dynamic) => exported(lib, name);
    const [, modifiers = "", method] = /^ {2}((?:\w+ )*)(\w+)\(/.exec(line) ?? [];
    const [, constant, value] = /^ {2}const (\w+)(?: = (\d+))?$/.exec(line) ?? [];

    if (header && header[1] !== "interface") {
      const [, kind, , parent] = header;
      checks.set(`${kind} ${name}`, {
        onClass: kind === "class"
          ? (lib) => typeof type(lib) === "function"
          : (lib) => type(lib).prototype instanceof Error && new (type(lib))().name === name,
      });
      if (parent) {
        checks.set(`${name} extends ${parent}`, {
          onClass: (lib) => type(lib).prototype instanceof exported(lib, parent),
        });
      }
    } else if (constant) {
      checks.set(`${name}.${constant}${value ? ` = ${value}` : ""}`, {
        onClass: (lib) => value ? type(lib)[constant] === Number(value) : type(lib)[constant] !== undefined,
      });
    } else if (modifiers.includes("static")) {
      checks.set(`static ${name}.${method}()`, { onClass: (lib) => typeof type(lib)[method] === "function" });
    } else if (method && method !== "constructor") {
      const abstract = modifiers.includes("abstract");
      // Only a subclass written by the user would show these.
      if (abstract && (modifiers.includes("protected") || samples.length === 0)) continue;
      checks.set(`${name}.${method}()`, {
        onClass: (lib) => typeof type(lib).prototype[method] === "function",
        onSamples: samples.length > 0 ? { method, samples } : undefined,
      });
    }
  }
  return checks;
}

function attempt<T>(action: () => T): T | Error {
  try {
    return action();
  } catch (error) {
    return error instanceof Error ? error : new Error(String(error));
  }
}

const modulePath = process.argv[2];
if (!modulePath) {
  console.error("usage: surface.ts PATH/TO/mod.ts");
  process.exit(2);
}
const checks = [...readChecks()];
const sampleNames = Object.keys(SAMPLES);

// Each job lists the checks it can vouch for, or says why it could not look.
const jobs: Job<string[] | string>[] = [
  ({ library }) => checks.filter(([, check]) => attempt(() => check.onClass(library)) === true).map(([name]) => name),
  ...sampleNames.map((sampleName): Job<string[] | string> => ({ library, dir }) => {
    const sample = attempt(() => SAMPLES[sampleName](library, dir));
    if (sample instanceof Error) return String(sample);
    return checks.filter(([, { onSamples }]) => onSamples && typeof sample?.[onSamples.method] === "function")
      .map(([name]) => name);
  }),
];
const results = await runIsolated(import.meta.url, modulePath, jobs, 5000);
const [byClass, ...bySample] = results.map((result, index) => {
  const found = "value" in result ? result.value : result.problem;
  if (typeof found !== "string") return new Set(found);
  console.log(`cannot inspect ${index === 0 ? "the classes" : `an instance of ${sampleNames[index - 1]}`}: ${found}`);
  return new Set<string>();
});

let failed = 0;
for (const [name, { onSamples }] of checks) {
  const lacking = onSamples?.samples.filter((sample) => !bySample[sampleNames.indexOf(sample)].has(name));
  if (byClass.has(name) || lacking?.length === 0) continue;
  failed++;
  console.log(`MISSING ${name}${lacking ? ` on ${lacking.join(", ")}` : ""}`);
}
console.log(`${checks.length - failed} passed, ${failed} failed`);
process.exitCode = failed === 0 ? 0 : 1;
