/** What the process runs on. Reading it needs no permission and loads no module. */

interface Globals {
  Deno?: { build: { os: string; arch: string }; version: { deno: string } };
  Bun?: { version: string };
  process?: { platform: string; arch: string; versions: { node: string } };
}

interface Host {
  runtime: "deno" | "bun" | "node";
  version: string;
  os: string;
  architecture: string;
}

function identify(scope: Globals): Host {
  const { Deno, Bun } = scope;
  if (Deno) {
    const architecture = Deno.build.arch.replace("x86_64", "x64").replace("aarch64", "arm64");
    return { runtime: "deno", version: Deno.version.deno, os: Deno.build.os, architecture };
  }
  // Not before now: on Deno, the first mention of `process` loads its Node layer.
  const { platform = "unknown", arch = "unknown", versions } = scope.process ?? {};
  return {
    runtime: Bun ? "bun" : "node",
    version: Bun?.version ?? versions?.node ?? "0",
    os: platform,
    architecture: arch,
  };
}

export const host: Readonly<Host> = identify(globalThis as Globals);
