// The workloads that need one process only. The scripts in micro/ measure them.
import { runOn, script } from "../harness.ts";
import type { Runtime, Suite, Workloads } from "../suite.ts";

/** By runtime, then by contender. */
type Figures = Record<string, Record<string, number>>;

function run<Result = Record<string, number>>(suite: Suite, file: string, name: string, cores = "0") {
  const flags = suite.quick ? ["--quick"] : [];
  return suite.each<Result>((runtime) => JSON.parse(runOn(cores, script(runtime, `micro/${file}.ts`, name, ...flags))));
}

export function tabulate(suite: Suite, title: string, figures: Figures): Figures {
  const names = new Set(Object.values(figures).flatMap(Object.keys));
  const rows = [...names].map((name) => [name, ...suite.runtimes.map((runtime) => figures[runtime][name] ?? "")]);
  suite.findings.tables.push({ title, columns: ["", ...suite.runtimes], rows });
  return figures;
}

/** The contenders that are not the library's. */
function peers(figures: Figures): (runtime: Runtime) => Record<string, number> {
  return (runtime) => Object.fromEntries(Object.entries(figures[runtime]).filter(([name]) => !name.startsWith("nio")));
}

/** A contender's time over another's, by default the fastest peer's. */
function over(figures: Figures, ours: string, other?: string): (runtime: Runtime) => number {
  const fastest = (runtime: Runtime) => Math.min(...Object.values(peers(figures)(runtime)));
  return (runtime) => figures[runtime][ours] / (other ? figures[runtime][other] : fastest(runtime));
}

function headline(suite: Suite, workload: string, figures: Figures, ours: string): void {
  suite.headline(workload, "ns", (runtime) => figures[runtime][ours], peers(figures));
}

export const inProcessWorkloads: Workloads = {
  files(suite) {
    const results = run<Figures>(suite, "files", "files");
    for (const work of Object.keys(results[suite.runtimes[0]])) {
      const figures = tabulate(
        suite,
        `${work}, asynchronous file, ns`,
        suite.each((runtime) => results[runtime][work]),
      );
      headline(suite, `${work}, asynchronous file`, figures, "nio");
      if (!work.startsWith("Read")) continue;
      suite.target(`${work}, AsynchronousFileChannel: time / node:fs`, "at most", 1, over(figures, "nio"));
    }
  },

  scale(suite) {
    const results = run<Figures>(suite, "scale", "scale");
    tabulate(suite, "Beside 10 idle things of each kind, ns", suite.each((runtime) => results[runtime].few));
    tabulate(suite, "Beside 10,000 idle things of each kind, ns", suite.each((runtime) => results[runtime].many));
    suite.target("The worst operation: time beside 10,000 idle / beside 10", "at most", 1.5, (runtime) => {
      const { few, many } = results[runtime];
      return Math.max(...Object.keys(few).map((work) => many[work] / few[work]));
    });
  },

  memory(suite) {
    const figures = tabulate(suite, "Heap for an idle connection, bytes", run(suite, "memory", "memory"));
    suite.target("Idle connection under Web Streams, less the streams: heap / node:net", "at most", 1.5, (runtime) => {
      const { nio, "Web Streams alone": streams, "node:net": own } = figures[runtime];
      return (nio - streams) / own;
    });
  },

  decode(suite) {
    const figures = tabulate(suite, "Decoding 30 bytes of UTF-8, ns", run(suite, "text", "decode"));
    headline(suite, "Decode 30 bytes", figures, "nio decode");
    suite.target("decode: time / TextDecoder", "at most", 1.25, over(figures, "nio decode"));
    suite.target("getString: time / TextDecoder", "at most", 1.25, over(figures, "nio getString"));
  },

  encode(suite) {
    const figures = tabulate(suite, "Encoding 30 bytes of UTF-8 as a ByteBuffer, ns", run(suite, "text", "encode"));
    headline(suite, "Encode 30 bytes", figures, "nio encode");
    suite.target("encode: time / wrapping Buffer.from", "at most", 1.25, over(figures, "nio encode"));
    suite.target("putString: time / wrapping Buffer.from", "at most", 1.25, over(figures, "nio putString"));
  },

  "write-lines"(suite) {
    const figures = tabulate(suite, "Writing short lines to a file, ns each", run(suite, "text", "writeLines"));
    headline(suite, "Write a line", figures, "nio Writer");
    suite.target("Writer: time / Buffer.from", "at most", 1.25, over(figures, "nio Writer"));
  },

  "read-lines"(suite) {
    const figures = tabulate(suite, "Reading a file by lines, ns each", run(suite, "text", "readLines"));
    headline(suite, "Read a line", figures, "nio Reader");
    suite.target("Reader: time / node:readline", "at most", 1, over(figures, "nio Reader"));
    const awaited = over(figures, "nio Channels.lines", "node:readline, for await");
    suite.target("Channels.lines: time / node:readline with for await", "at most", 1, awaited);
  },

  udp(suite) {
    const figures = tabulate(suite, "UDP, ns per 256-byte datagram sent and received", run(suite, "udp", "udp"));
    headline(suite, "UDP datagram, in batches", figures, "nio batch");
    const fastest = Math.min(...suite.runtimes.flatMap((runtime) => Object.values(peers(figures)(runtime))));
    const rate = (ours: string) => (runtime: Runtime) => fastest / figures[runtime][ours];
    suite.target("UDP batch: rate / fastest built-in", "at least", 1.8, rate("nio batch"));
    suite.target("UDP with GSO: rate / fastest built-in", "at least", 4, rate("nio GSO"));
  },

  buffer(suite) {
    const figures = tabulate(suite, "getInt and putInt, ns per pair", run(suite, "calls", "buffer"));
    headline(suite, "getInt and putInt", figures, "nio ByteBuffer");
    suite.target("ByteBuffer / DataView", "at most", 1.5, over(figures, "nio ByteBuffer"));
  },

  gather(suite) {
    tabulate(suite, "A 64-byte head and a 16 KiB body through a pipe, ns", run(suite, "calls", "gather"));
  },

  call(suite) {
    tabulate(suite, "One FFI call, ns", run(suite, "calls", "call"));
  },

  allocation(suite) {
    const figures = tabulate(suite, "Bytes allocated per event", run(suite, "selector", "allocation"));
    suite.target("Consumer loop: bytes per event", "at most", 0, (runtime) => figures[runtime].consumer);
  },

  idle(suite) {
    const title = "Idle connections: heap bytes each, and ns per select among 10 and among 10,000";
    const figures = tabulate(suite, title, run(suite, "selector", "idle"));
    suite.target("Select among 10,000 / among 10", "at most", 1.1, over(figures, "many", "few"));
    suite.target("Heap per idle connection, KiB", "at most", 1, (runtime) => figures[runtime].heap / 1024);
  },
};
