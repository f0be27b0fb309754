// For `deno test`: a user's tidy tests, under the sanitizers.
import { WORK } from "./tidy_work.ts";

for (const [name, work] of Object.entries(WORK)) {
  Deno.test(name, { sanitizeResources: true, sanitizeOps: true }, async () => {
    if (await work() !== 1) throw new Error("a wrong result");
  });
}
