/**
 * Any other function of the C library, declared once for Deno, Bun and Node. A wrong signature can crash the process.
 *
 * @example
 * ```ts
 * import { libc } from "@nio/channels/libc";
 *
 * const c = libc({ getpid: { parameters: [] }, access: { parameters: ["string", "int"] } });
 * c.access("/etc/hosts", 4); // Throws an IOException if the file cannot be read.
 * console.log(c.getpid());
 * ```
 *
 * @module
 */
export { libc } from "./libc.ts";
export type { LibcArguments, LibcFunction, LibcFunctions, LibcParameter, LibcSignature } from "./signature.ts";
