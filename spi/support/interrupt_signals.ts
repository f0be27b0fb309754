/** The signals that interrupt this thread. */
import { CATCHABLE_SIGNALS, SignalTrap } from "../../ffi/thread/signal.ts";
import { now } from "../../ffi/thread/clock.ts";
import { wrongArgument } from "./arguments.ts";
import type { Alarm } from "./mailbox.ts";
import { systemError } from "./system_error.ts";

/** A signal that `interruptOn` takes. The others cannot be caught, or the runtimes need them. */
export type InterruptSignal =
  | "SIGHUP"
  | "SIGINT"
  | "SIGQUIT"
  | "SIGUSR1"
  | "SIGUSR2"
  | "SIGALRM"
  | "SIGTERM"
  | "SIGCONT"
  | "SIGTSTP"
  | "SIGWINCH";

/** A look costs a system call for each signal. A thread that never waits takes one this often. */
const LOOK_EVERY_MS = 1;
/** A loop that asks for its status and then waits need not look twice. */
const FRESH_MS = 0.005;
/** For when the clock is a test's, and stands still. */
const LOOK_EVERY_CALLS = 1024;

export function signalNumber(name: unknown): number {
  const signal = CATCHABLE_SIGNALS.get(name as string);
  if (signal !== undefined) return signal;
  throw wrongArgument(name, "a signal", `one of ${[...CATCHABLE_SIGNALS.keys()].join(", ")}`);
}

export class InterruptSignals implements Alarm {
  readonly #interrupt: () => void;
  readonly #traps = new Map<number, { trap: SignalTrap; users: number }>();
  #came = false;
  #lookedAt = 0;
  #callsSinceLook = 0;

  constructor(interrupt: () => void) {
    this.#interrupt = interrupt;
  }

  isEmpty(): boolean {
    return this.#traps.size === 0;
  }

  add(signal: number): void {
    let entry = this.#traps.get(signal);
    if (!entry) {
      const trap = SignalTrap.open(signal);
      if (typeof trap === "number") throw systemError(trap, "sigaction");
      this.#traps.set(signal, entry = { trap, users: 0 });
    }
    entry.users++;
  }

  remove(signal: number): void {
    const entry = this.#traps.get(signal)!;
    if (--entry.users > 0) return;
    this.#traps.delete(signal);
    if (entry.trap.release()) this.#interrupt();
  }

  look(): boolean {
    for (const { trap } of this.#traps.values()) {
      if (trap.take()) this.#came = true;
    }
    this.#lookedAt = now();
    this.#callsSinceLook = 0;
    return this.#came;
  }

  glance(): boolean {
    const age = now() - this.#lookedAt;
    return age > 0 && age < FRESH_MS ? this.#came : this.look();
  }

  deliver(): void {
    if (++this.#callsSinceLook > LOOK_EVERY_CALLS || now() - this.#lookedAt >= LOOK_EVERY_MS) this.look();
    if (!this.#came) return;
    this.#came = false;
    this.#interrupt();
  }
}
