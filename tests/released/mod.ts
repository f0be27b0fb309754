// examples/ here is that of version 0.1.0, and is never edited. This gives it today's library.
export * from "../../mod.ts";
