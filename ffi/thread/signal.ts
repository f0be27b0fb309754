/**
 * Catching a signal without running JavaScript, which no handler may do.
 *
 * The handler is libc's own `siginterrupt(signal, flag)`. Called as a handler, it gets the address of the siginfo for
 * its flag, and so clears SA_RESTART in that signal's action: a mark that any thread can leave and this one can read.
 * It stays the handler, so a second signal is as harmless as the first. SA_RESETHAND would leave a mark too, but
 * `timeout` and task runners send their signal twice.
 */
import { abi, E } from "../abi/mod.ts";
import { darwinSignals, linuxSignals } from "../abi/signals.ts";
import { bind } from "../libc.ts";
import { Struct, toCString } from "../memory.ts";

const libc = bind({
  sigaction: { parameters: [/* signum */ "int", /* act */ "bytes", /* oldact */ "bytes"] },
  dlsym: { parameters: [/* handle */ "long", /* symbol */ "buffer"], result: "long" },
});

const { constants, structs: { sigaction: ACTION } } = abi.os === "darwin" ? darwinSignals : linuxSignals;
const { SA_RESTART, SA_SIGINFO, ...SIGNALS } = constants;
const RTLD_DEFAULT = abi.os === "darwin" ? -2 : 0;

/** The numbers of the signals that no runtime needs for itself, by name. */
export const CATCHABLE_SIGNALS: ReadonlyMap<string, number> = new Map(Object.entries(SIGNALS));

/** One signal, taken from the whole process until `release`. */
export class SignalTrap {
  readonly #signal: number;
  readonly #armed = new Struct(ACTION.size);
  readonly #found = new Struct(ACTION.size);
  readonly #previous = new Struct(ACTION.size);

  private constructor(signal: number, handler: number) {
    this.#signal = signal;
    this.#armed.set(ACTION.sa_handler, handler);
    this.#armed.set(ACTION.sa_flags, SA_SIGINFO | SA_RESTART);
  }

  static open(signal: number): SignalTrap | number {
    const handler = libc.dlsym(RTLD_DEFAULT, toCString("siginterrupt"));
    if (handler <= 0) return -E.ENOSYS;
    const trap = new SignalTrap(signal, handler);
    return libc.sigaction(signal, trap.#armed.bytes, 0, trap.#previous.bytes, 0) || trap;
  }

  /** Whether the signal has come since this was last asked. */
  take(): boolean {
    return this.#exchange(this.#armed);
  }

  /** Gives the signal back. Returns what `take` would have. */
  release(): boolean {
    const came = this.take();
    return this.#exchange(this.#previous) || came;
  }

  #exchange(action: Struct): boolean {
    const found = this.#found;
    libc.sigaction(this.#signal, action.bytes, 0, found.bytes, 0);
    if (found.get(ACTION.sa_handler) === this.#armed.get(ACTION.sa_handler)) {
      return (found.get(ACTION.sa_flags) & SA_RESTART) === 0;
    }
    // The runtime has added or removed a listener meanwhile, so this is the action that it expects back.
    this.#previous.bytes.set(found.bytes);
    return false;
  }
}
