// What Bun gets where nothing was built: see bun/mod.js.
export * from "../mod.ts";
