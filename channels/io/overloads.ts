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

function looksAtArguments(method: Method): boolean {
  const source = Function.prototype.toString.call(method);
  const head = HEAD.exec(source);
  return head !== null && (head[1].replace(COMMENT, "").includes("...") || usesArguments(source.slice(head[0].length)));
}

const known = new WeakMap<Method, boolean>();

/** Whether a method has a required or a rest parameter, or uses `arguments`. */
export function takesArguments(method: Method): boolean {
  if (!known.has(method)) known.set(method, method.length > 0 || looksAtArguments(method));
  return known.get(method)!;
}
