const INSPECT = Symbol.for("nodejs.util.inspect.custom");

/** Makes `console.log` show a class's instances by their `toString()`, on all three runtimes. */
export function printAsString(type: { prototype: object }): void {
  Object.defineProperty(type.prototype, INSPECT, {
    value(this: object): string {
      return this.toString();
    },
    configurable: true,
  });
}
