// Must print "done" and then end by itself.
import { WORK } from "./tidy_work.ts";

for (const [name, work] of Object.entries(WORK)) {
  if (await work() !== 1) throw new Error(`${name} gave a wrong result`);
}
console.log("done");
