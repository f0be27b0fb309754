/** What the process runs on. Reading it needs no permission and loads no module. */

interface Globals {
  Deno?: { build: { os: string; arch: string } };
  Bun?: unknown;
  process?: { platform: string; arch: string };
}

const { Deno, Bun } = globalThis as Globals;
const platform = Deno
  ? { platform: Deno.build.os, arch: Deno.build.arch }
  : (globalThis as Globals).process ?? { platform: "unknown", arch: "unknown" };

export const host = {
  runtime: Deno ? "deno" : Bun ? "bun" : "node",
  os: platform.platform,
  architecture: platform.arch.replace("x86_64", "x64").replace("aarch64", "arm64"),
} as const;
