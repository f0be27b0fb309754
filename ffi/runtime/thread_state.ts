/**
 * State that belongs to the thread, and so to every copy of the library in it. `node_modules` often holds several.
 *
 * A copy may find an object that another version made, and may use only its public members. Raise the version in the
 * key whenever the members of any such object change.
 */
const KEY = Symbol.for("@nio/channels/thread-state/1");

const states = (globalThis as { [KEY]?: Map<string, object> })[KEY] ?? new Map<string, object>();
// This fails if the global object is frozen, and each copy then keeps its own state.
Reflect.defineProperty(globalThis, KEY, { value: states });

/** The thread's state of that name. The first copy to ask supplies it, as `initial`. */
export function threadState<State extends object>(name: string, initial: State): State {
  if (!states.has(name)) states.set(name, initial);
  return states.get(name) as State;
}
