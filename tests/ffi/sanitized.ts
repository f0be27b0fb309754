// For `deno test`: a user's tidy tests, under the sanitizers.
import { WORK } from "./tidy_work.ts";

// A wait on one of Deno's threads ends an instant after its channel has closed, which that sanitizer may see.
const sanitizeOps = Deno.args.includes("ops");

for (const [name, work] of Object.entries(WORK)) {
  Deno.test(name, { sanitizeResources: true, sanitizeOps }, async () => {
    if (await work() !== 1) throw new Error("a wrong result");
  });
}
