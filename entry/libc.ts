// What Bun gets where nothing was built: see bun/mod.js.
export * from "../channels/libc/mod.ts";
