// The functions' types follow from the table.
import { libc, type LibcSignature } from "../../channels/libc/mod.ts";
import { typeOf } from "./expect.ts";

const c = libc({
  getpid: { parameters: [] },
  getxattr: { parameters: ["string", "string", "buffer", "long"], result: "long" },
  fcntl: { parameters: ["int", "int", "int"], fixed: 2 },
});
typeOf(c.getpid).is<() => number>(true);
typeOf(c.getxattr).is<(path: string, name: string, value: Uint8Array | null, size: number) => number>(true);
// @ts-expect-error: An argument is missing.
c.fcntl(1, 2);
// @ts-expect-error: A string is no buffer.
c.getxattr("", "", "", 0);
// @ts-expect-error: It was not declared.
c.getppid();
// @ts-expect-error: There is no such kind.
libc({ sqrt: { parameters: ["double"] } });
// @ts-expect-error: There is no such result.
libc({ sync: { parameters: [], result: "void" } });

const close = { parameters: ["int"] } as const satisfies LibcSignature;
typeOf(libc({ close }).close).is<(fd: number) => number>(true);
