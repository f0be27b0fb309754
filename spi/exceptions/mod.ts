/** Every exception, with Java's names and hierarchy. */
import * as io from "./io.ts";
import * as runtime from "./runtime.ts";

export * from "./io.ts";
export * from "./runtime.ts";

// Named after their exports, which a minifier leaves alone; on the prototype, so that stack traces show it.
for (const [name, type] of Object.entries({ ...runtime, ...io })) {
  Object.defineProperty(type.prototype, "name", { value: name, writable: true, configurable: true });
}
