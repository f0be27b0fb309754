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

/** A look costs a system call for each signal, so a thread takes only so many in a period. */
const PERIOD_MS = 10;
const LOOKS_PER_PERIOD = 32;
/** A signal ends a wait only if it comes to this thread during the call. For any other, the wait ends this often. */
const LONGEST_WAIT_MS = 200;
/** A loop that asks for its status and then waits need not look twice. */
const FRESH_MS = 0.005;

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
  #periodEnd = 0;
  #looksLeft = 0;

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
    this.#periodEnd = 0;
  }

  remove(signal: number): void {
    const entry = this.#traps.get(signal)!;
    if (--entry.users > 0) return;
    this.#traps.delete(signal);
    if (entry.trap.release()) this.#interrupt();
  }

  look(): boolean {
    if (this.#looksLeft === 0) return this.#came;
    this.#looksLeft--;
    for (const { trap } of this.#traps.values()) {
      if (trap.take()) this.#came = true;
    }
    this.#lookedAt = now();
    return this.#came;
  }

  glance(): boolean {
    return this.#looksLeft > 0 && now() - this.#lookedAt >= FRESH_MS ? this.look() : this.#came;
  }

  longestWait(): number {
    return this.#looksLeft > 0 ? LONGEST_WAIT_MS : PERIOD_MS;
  }

  deliver(): void {
    const time = now();
    if (time >= this.#periodEnd) {
      this.#periodEnd = time + PERIOD_MS;
      this.#looksLeft = LOOKS_PER_PERIOD;
      this.look();
    }
    if (!this.#came) return;
    this.#came = false;
    this.#periodEnd = 0;
    this.#interrupt();
  }
}
