/** Words for error numbers. */
import { E } from "./abi/mod.ts";
import { bind } from "./libc.ts";
import { cStringAt } from "./memory.ts";

const libc = bind({ strerror: { parameters: [/* errnum */ "int"], result: "long" } });

/** The symbolic name, such as "ECONNREFUSED". */
export function errnoName(errno: number): string {
  return Object.entries(E).find(([, value]) => value === errno)?.[0] ?? `E${errno}`;
}

/** The C library's description, such as "Connection refused". */
export function errnoText(errno: number): string {
  return cStringAt(libc.strerror(errno));
}
