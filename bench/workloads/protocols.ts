// Real protocols: the examples against the C servers that they imitate, and node:http and node:https on a channel.
import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { Contest } from "../contest.ts";
import { freePort, type Load, type Server } from "../drive.ts";
import { cache, compile, installed, script } from "../harness.ts";
import { heading } from "../report.ts";
import type { Runtime, Suite, Workloads } from "../suite.ts";

const OWN = { deno: "Deno.serve", bun: "Bun.serve", node: "node:http" };
/** On the core that it shares with the server, a compiler takes seconds over a protocol's code. */
const REQUESTS = { connections: 50, warmUp: { rounds: 4, milliseconds: 1100 }, rounds: 15, milliseconds: 100 };

/** Turns a ratio of CPU for each request into one of requests for each CPU second. */
const inverse = (of: (runtime: Runtime) => number) => (runtime: Runtime) => 1 / of(runtime);

async function redisServer(): Promise<Server> {
  const port = await freePort();
  const command = ["redis-server", "--bind", "127.0.0.1", "--port", `${port}`, "--save", "", "--dir", cache];
  return { command, port };
}

/** Without a master, the process is the one worker. For a small file, read and writev cost less than sendfile. */
async function nginx(root: string, directives = ""): Promise<Server> {
  const port = await freePort();
  const prefix = `${cache}nginx${directives ? "-cached" : ""}/`;
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path temp;`);
  mkdirSync(prefix, { recursive: true });
  writeFileSync(
    prefix + "nginx.conf",
    `daemon off; master_process off; pid nginx.pid; error_log stderr crit;
    events {}
    http {
      access_log off; sendfile off; etag off; keepalive_requests 1000000000; ${temporary.join(" ")} ${directives}
      server { listen 127.0.0.1:${port}; root "${root}"; }
    }`,
  );
  return { command: ["nginx", "-p", prefix, "-c", "nginx.conf", "-e", "stderr"], port };
}

async function redis(suite: Suite, name: string, pipeline: number): Promise<void> {
  const contest = await Contest.run(suite, `${name}, per command`, {
    ...REQUESTS,
    mode: "redis",
    argument: `${pipeline}`,
  }, {
    native: installed("redis-server") ? { "redis-server": await redisServer() } : {},
    ours: (runtime) => ({ example: script(runtime, "../examples/redis_server.ts", "0") }),
  });
  contest.headline(name, "CPU µs", "example");
  const rate = inverse(contest.against("example", "redis-server"));
  suite.target(`${name}: requests per CPU second / redis-server`, "at least", 1, rate);
}

/** With the file of a key and a certificate, it measures node:https. */
async function nodeHttp(suite: Suite, name: string, ...pem: string[]): Promise<void> {
  // Driven in turn, two copies of one server differ by more than the twentieth that is in question.
  const timing = { together: true, warmUp: { rounds: 6, milliseconds: 1200 }, rounds: 9, milliseconds: 600 };
  const load: Load = { ...REQUESTS, ...timing, mode: "http", argument: "Hello, World!" };
  if (pem.length > 0) load.client = "load-tls";
  const contest = await Contest.run(suite, `${name}, per request`, load, {
    ours: (runtime) => ({ listen: script(runtime, "peers/http.ts", "nio", ...pem) }),
    own: (runtime) => ({ [`${heading(runtime)}'s own sockets`]: script(runtime, "peers/http.ts", "own", ...pem) }),
  });
  contest.headline(name, "CPU µs", "listen");
  suite.target(`${name}: CPU / own sockets`, "at most", 1.05, contest.againstOwn("listen"));
}

export const protocolWorkloads: Workloads = {
  redis: (suite) => redis(suite, "Redis example", 1),
  "redis-16": (suite) => redis(suite, "Redis example, 16 pipelined", 16),

  async "file-server"(suite) {
    const root = cache + "www";
    const page = "0123456789abcdef".repeat(64);
    mkdirSync(root, { recursive: true });
    writeFileSync(`${root}/page.txt`, page);
    const native: Record<string, Server> = {};
    if (installed("nginx", { flag: "-v" })) {
      native.nginx = await nginx(root);
      native["nginx, open_file_cache"] = await nginx(root, "open_file_cache max=100;");
    }
    const load: Load = { ...REQUESTS, mode: "http", argument: page };
    const contest = await Contest.run(suite, "File server, per request for 1 KiB", load, {
      native,
      ours: (runtime) => ({ example: script(runtime, "../examples/file_server.ts", "--port", "0", root) }),
      own: (runtime) => ({ [OWN[runtime]]: script(runtime, "peers/static_files.ts", root) }),
    });
    contest.headline("File server example, 1 KiB", "CPU µs", "example");
    const rate = inverse(contest.against("example", "nginx"));
    suite.target("File server example: requests per CPU second / nginx", "at least", 0.9, rate);
  },

  http: (suite) => nodeHttp(suite, "node:http"),

  async https(suite) {
    if (!installed("openssl", { flag: "version" })) return;
    try {
      compile("load.c", "load-tls", "-DTLS", "-lssl");
    } catch {
      return console.error("skipping node:https: its client needs OpenSSL's headers");
    }
    const pem = cache + "localhost.pem";
    const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=localhost -keyout -";
    writeFileSync(pem, execFileSync("openssl", request.split(" "), { stdio: ["ignore", "pipe", "ignore"] }));
    await nodeHttp(suite, "node:https", pem);
  },
};
