/** Java picks an overload by its signature. Here a subclass has one method, so its parameter list has to tell. */

type Method = (...parameters: never[]) => unknown;

const COMMENT = /\/\*.*?\*\/|\/\/[^\n]*/gs;
const HEAD = new RegExp(`^(?:${COMMENT.source}|[^(])*\\(((?:${COMMENT.source}|[^)])*)\\)\\s*(?:=>)?`, "s");

/** A class field must not refer to `arguments`, so the engine's parser can tell a use from a comment or a string. */
function usesArguments(body: string): boolean {
  if (!body.includes("arguments")) return false;
  try {
    // Never called. Private names and import.meta would not parse away from their home.
    new Function(`class Probe { field = () => ${body.replace(/#|import\.meta/g, "_")}\n}`);
    return false;
  } catch {
    return true;
  }
}

function count(method: Method): number {
  const source = Function.prototype.toString.call(method);
  const head = HEAD.exec(source);
  if (!head) return method.length;
  const list = head[1].replace(COMMENT, "");
  if (list.includes("...") || usesArguments(source.slice(head[0].length))) return Infinity;
  // `length` stops at the first default value, and is all that a bound function shows.
  return Math.max(method.length, list.split(",").filter((parameter) => parameter.trim() !== "").length);
}

const counts = new WeakMap<Method, number>();

/** How many arguments a method can see: Infinity with a rest parameter or `arguments`. */
export function visibleArguments(method: Method): number {
  if (!counts.has(method)) counts.set(method, count(method));
  return counts.get(method)!;
}
