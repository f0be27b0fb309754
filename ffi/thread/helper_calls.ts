/** Single C calls on a helper thread, one after the other. */
import { isMainThread } from "../runtime/process.ts";
import { Helper } from "./helper.ts";

const PROGRAM = `
const errno = new Int32Array(view(link(errnoSymbol, "i64")(0n, 0n, 0n, 0n)));
const functions = {};
parentPort.on("message", ({ name, values }) => {
  const result = (functions[name] ??= link(name, "i32"))(...values.map(BigInt));
  const error = errno[0];
  parentPort.postMessage({ result, errno: error });
});
`;

export interface Outcome {
  readonly result: number;
  readonly errno: number;
}

let helper: Helper | undefined;
const pending: PromiseWithResolvers<Outcome>[] = [];

/** Calls a function with four integers or addresses. Rejects only if no thread can be started. */
export async function callOnHelper(name: string, values: readonly number[]): Promise<Outcome> {
  helper ??= new Helper(PROGRAM, null, onOutcome, onError);
  helper.keepAlive(true);
  helper.post({ name, values });
  const call = Promise.withResolvers<Outcome>();
  pending.push(call);
  return await call.promise;
}

function onOutcome(outcome: Outcome): void {
  pending.shift()!.resolve(outcome);
  if (pending.length > 0) return;
  if (isMainThread()) return helper!.keepAlive(false);
  // A worker may be terminated at any time, and would leave its helper behind.
  helper!.stop();
  helper = undefined;
}

function onError(error: Error): void {
  helper = undefined;
  for (const call of pending.splice(0)) call.reject(error);
}
