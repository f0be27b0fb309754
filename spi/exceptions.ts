/** Every exception, with Java's names and hierarchy. */
import * as io from "./exceptions/io.ts";
import * as runtime from "./exceptions/runtime.ts";

export * from "./exceptions/io.ts";
export * from "./exceptions/runtime.ts";

// Named after their exports, which a minifier leaves alone; on the prototype, so that stack traces show it.
for (const [name, type] of Object.entries({ ...runtime, ...io })) {
  Object.defineProperty(type.prototype, "name", { value: name, writable: true, configurable: true });
}
