/** Telling this copy's objects from those of another copy of the library, whose classes are not the same ones. */

/** Every version must keep this key, and the `url` of what it leads to. */
const COPY = Symbol.for("@nio/channels/copy");

/** A bundler may leave `import.meta` empty. */
const thisCopy = { url: import.meta.url?.replace(/spi\/support\/copies\.ts$/, "") ?? "" };

/** Marks the instances of a class, and of its subclasses, as this copy's. */
export function markCopy(type: { prototype: object }): void {
  Object.defineProperty(type.prototype, COPY, { value: thisCopy });
}

/** Names the other copy that a value comes from. Undefined for any other value. */
export function otherCopyOf(value: unknown): string | undefined {
  const copy = (value as { [COPY]?: { url?: unknown } } | null | undefined)?.[COPY];
  if (copy === thisCopy || typeof copy?.url !== "string") return undefined;
  // Two copies in one bundle have the same URL, which would only mislead.
  return `another copy of @nio/channels${copy.url && copy.url !== thisCopy.url ? ` (${copy.url})` : ""}`;
}
