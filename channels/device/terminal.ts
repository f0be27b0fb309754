import {
  setWindowSize,
  terminalIdentity,
  TerminalSettings,
  unsentBytes,
  type WindowSize,
  windowSize,
} from "../../ffi/device/terminal.ts";
import { pollOne } from "../../ffi/poller/pollfd.ts";
import { onExit } from "../../ffi/runtime/process.ts";
import { threadState } from "../../ffi/runtime/thread_state.ts";
import { checkBoolean, checkInteger, MAX_INT, wrongArgument } from "../../spi/support/arguments.ts";
import { checked, systemError } from "../../spi/support/system_error.ts";
import type { Descriptor } from "../descriptor/descriptor.ts";

/** The size of a terminal, in characters. A new pseudo-terminal's is 0 by 0. */
export interface TerminalSize {
  /** The width. */
  readonly columns: number;
  /** The height. */
  readonly rows: number;
}

/**
 * The settings of a terminal or a serial port, from `PollableChannel.terminal()`. What is changed here is restored when
 * the last channel that changed it closes, and at exit. Every method throws `ClosedChannelException` once its channel
 * has closed, and `IOException` if the device refuses or has hung up.
 *
 * @example
 * ```ts
 * import { PollableChannel } from "@nio/channels";
 *
 * const pty = PollableChannel.openPty();
 * using master = pty.master, slave = pty.slave;
 * slave.terminal().setRaw(true).setSize({ columns: 80, rows: 24 });
 * master.write(Uint8Array.of(3)); // Ctrl-C, which now arrives as a byte.
 * slave.read(new Uint8Array(1));
 * ```
 */
export interface Terminal {
  /** In raw mode bytes pass at once and unchanged: no echo, no line editing, no signal from Ctrl-C. */
  setRaw(on: boolean): this;
  /** The present size. */
  size(): TerminalSize;
  /** Sets the size. The program in the terminal's foreground gets SIGWINCH. */
  setSize(size: TerminalSize): this;
  /** Sets the speed of both directions, at once. Linux takes any rate that the hardware does. */
  setSpeed(baud: number): this;
}

const LARGEST_SIZE = 0xffff;
const NO_SIZE: WindowSize = { columns: 0, rows: 0 };
const DRAIN_STEP_MS = 10;
/** How long output may stand still before the old speed comes back all the same. */
const DRAIN_PATIENCE_MS = 1000;

function sameSize(a: WindowSize, b: WindowSize): boolean {
  return a.columns === b.columns && a.rows === b.rows;
}

function orThrow<Value>(result: Value | number): Value {
  if (typeof result === "number") throw systemError(result, "ioctl", "on the terminal");
  return result;
}

/** Waits while output is leaving, and returns whether all has. The kernel's own wait would never give up. */
function drain(fd: number): boolean {
  let unsent = unsentBytes(fd);
  for (let stalled = 0; unsent > 0 && stalled < DRAIN_PATIENCE_MS;) {
    pollOne(-1, 0, -1, DRAIN_STEP_MS);
    const before = unsent;
    unsent = unsentBytes(fd);
    stalled = unsent < before ? 0 : stalled + DRAIN_STEP_MS;
  }
  return unsent === 0;
}

/** By terminal, which several channels may be on: standard input and output usually are. */
const changed = threadState("terminals", new Map<string, Changes>());

/** What has to be put back on one terminal. */
class Changes {
  settings: TerminalSettings | undefined;
  /** While the terminal is raw, its settings from just before. */
  cooked: TerminalSettings | undefined;
  size: { before: WindowSize; after: WindowSize } | undefined;
  /** Held here, because collection would close them with nothing restored. */
  readonly #users = new Set<Descriptor>();
  readonly #identity: string;
  readonly #cancelExit = onExit(() => this.#users.forEach((user) => this.#leave(user)));

  private constructor(identity: string) {
    this.#identity = identity;
    changed.set(identity, this);
  }

  static by(user: Descriptor): Changes {
    const identity = terminalIdentity(user.fd);
    return (changed.get(identity) ?? new Changes(identity)).join(user);
  }

  join(user: Descriptor): this {
    if (!this.#users.has(user)) user.addWatcher({ unwatch: () => this.#leave(user) });
    this.#users.add(user);
    return this;
  }

  #leave(user: Descriptor): void {
    if (!this.#users.delete(user) || this.#users.size > 0) return;
    changed.delete(this.#identity);
    this.#cancelExit();
    this.#restore(user.fd);
  }

  /** A terminal that has hung up refuses, and has nothing left to restore. */
  #restore(fd: number): void {
    const { settings, size } = this;
    const [now, sizeNow] = [TerminalSettings.read(fd), windowSize(fd)];
    if (typeof now === "number" || typeof sizeNow === "number") return;
    // What is still queued was meant for the present speed.
    settings?.write(fd, settings.speed() !== now.speed() && drain(fd));
    // A window that its user has resized since keeps that size, and so does one that had none.
    if (size && sameSize(sizeNow, size.after) && !sameSize(size.before, NO_SIZE)) setWindowSize(fd, size.before);
  }
}

export class NativeTerminal implements Terminal {
  readonly #descriptor: Descriptor;

  constructor(descriptor: Descriptor) {
    this.#descriptor = descriptor;
    const settings = TerminalSettings.read(descriptor.get());
    if (typeof settings === "number") {
      throw systemError(settings, "ioctl", `descriptor ${descriptor.fd}, not a terminal`);
    }
  }

  setRaw(on: boolean): this {
    checkBoolean(on, "on");
    const [settings, changes] = this.#beginChange();
    if (on) {
      changes.cooked ??= this.#settings();
      settings.makeRaw();
      this.#apply(settings);
    } else if (changes.cooked) {
      if (changes.cooked.speed() !== settings.speed()) changes.cooked.setSpeed(settings.speed());
      this.#apply(changes.cooked);
      changes.cooked = undefined;
    }
    return this;
  }

  size(): TerminalSize {
    return orThrow(windowSize(this.#descriptor.get()));
  }

  setSize(size: TerminalSize): this {
    if (typeof size !== "object" || size === null) throw wrongArgument(size, "size", "{ columns, rows }");
    const after = {
      columns: checkInteger(size.columns, "columns", 0, LARGEST_SIZE),
      rows: checkInteger(size.rows, "rows", 0, LARGEST_SIZE),
    };
    const before = this.size();
    checked(setWindowSize(this.#descriptor.fd, after), "ioctl", "on the terminal");
    const changes = Changes.by(this.#descriptor);
    changes.size = { before: changes.size?.before ?? before, after };
    return this;
  }

  setSpeed(baud: number): this {
    checkInteger(baud, "baud", 1, MAX_INT);
    const [settings] = this.#beginChange();
    settings.setSpeed(baud);
    this.#apply(settings);
    return this;
  }

  #settings(): TerminalSettings {
    return orThrow(TerminalSettings.read(this.#descriptor.get()));
  }

  /** The present settings, once the original ones have been saved. */
  #beginChange(): [TerminalSettings, Changes] {
    const settings = this.#settings();
    const changes = Changes.by(this.#descriptor);
    changes.settings ??= this.#settings();
    return [settings, changes];
  }

  #apply(settings: TerminalSettings): void {
    checked(settings.write(this.#descriptor.fd), "ioctl", "on the terminal");
  }
}
