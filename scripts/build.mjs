// Builds what the tarball holds. Plain JavaScript, because npm runs it on whatever Node installs a git URL.
import { execFileSync } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import { build } from "rolldown";

const input = { mod: "mod.ts", node: "channels/node/mod.ts", libc: "channels/libc/mod.ts" };

/** Bun reads a file's source map only if it starts with this mark, and then takes the file for Latin-1. */
const BUN_MARK = "// @bun";
const escape = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
const asciiOnly = {
  name: "ascii",
  renderChunk: (code) => ({ code: code.replace(/[\x80-\uffff]/g, escape), map: null }),
};

rmSync("dist", { recursive: true, force: true });
await build({
  input,
  external: /^node:/,
  plugins: [asciiOnly],
  platform: "neutral",
  transform: { target: "es2024" },
  // What several entry points need goes into shared files, so each class exists once.
  // Not minified, because Node prints the line that an uncaught error comes from.
  output: {
    dir: "dist",
    chunkFileNames: "shared-[hash].js",
    sourcemap: true,
    keepNames: true,
    minify: false,
    comments: false,
    postBanner: BUN_MARK,
  },
});
for (const name in input) writeFileSync(`entry/${name}.js`, `export * from "../dist/${name}.js";\n`);

execFileSync("node_modules/.bin/tsc", ["-p", "tsconfig.build.json"], { stdio: "inherit" });
