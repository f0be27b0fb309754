import { markCopy } from "./copies.ts";

const INSPECT = Symbol.for("nodejs.util.inspect.custom");

/**
 * Makes `console.log` show a class's instances by their `toString()`, on all three runtimes. A class that users see
 * may also reach another copy of the library, so this marks it too.
 */
export function printAsString(type: { prototype: object }): void {
  markCopy(type);
  Object.defineProperty(type.prototype, INSPECT, {
    value(this: object): string {
      return this.toString();
    },
    configurable: true,
  });
}
