/** Putting a terminal back as it was found. */
import { isInBackground, withoutStopping } from "../../ffi/device/job_control.ts";
import {
  setWindowSize,
  terminalIdentity,
  unsentBytes,
  type WindowSize,
  windowSize,
} from "../../ffi/device/terminal.ts";
import { type LineFormat, TerminalSettings } from "../../ffi/device/terminal_settings.ts";
import { pollOne } from "../../ffi/poller/pollfd.ts";
import { onExit } from "../../ffi/runtime/process.ts";
import { threadState } from "../../ffi/runtime/thread_state.ts";
import { Thread } from "../../spi/thread.ts";
import type { Descriptor } from "../descriptor/descriptor.ts";

const NO_SIZE: WindowSize = { columns: 0, rows: 0 };
const DRAIN_STEP_MS = 10;
/** How long output may stand still before the old speed comes back all the same. */
const DRAIN_PATIENCE_MS = 1000;

function sameSize(a: WindowSize, b: WindowSize): boolean {
  return a.columns === b.columns && a.rows === b.rows;
}

/** Waits while output is leaving, and returns whether all has. The kernel's own wait would never give up. */
function drain(fd: number): boolean {
  let unsent = unsentBytes(fd);
  for (let stalled = 0; unsent > 0 && stalled < DRAIN_PATIENCE_MS && !Thread.currentThread().isInterrupted();) {
    pollOne(-1, 0, -1, DRAIN_STEP_MS);
    const before = unsent;
    unsent = unsentBytes(fd);
    stalled = unsent < before ? 0 : stalled + DRAIN_STEP_MS;
  }
  return unsent === 0;
}

/**
 * By terminal, which several channels may be on: standard input and output usually are. The number goes up with the
 * members of `Changes` and `TerminalSettings`, since other versions of the library look under the same name.
 */
const changed = threadState("terminals", new Map<string, Changes>());

/** What has to be put back on one terminal. */
export class Changes {
  settings: TerminalSettings | undefined;
  /** While the terminal is raw, its settings from just before. */
  cooked: TerminalSettings | undefined;
  /** What the last change left, as text. */
  latest: string | undefined;
  /** What `setSerial` has asked for, which raw mode must not undo. */
  format: LineFormat | undefined;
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
    withoutStopping(() => this.#restore(user.fd));
  }

  /** A terminal that has hung up refuses, and has nothing left to restore. */
  #restore(fd: number): void {
    const { settings, size } = this;
    const [now, sizeNow] = [TerminalSettings.read(fd), windowSize(fd)];
    if (typeof now === "number" || typeof sizeNow === "number") return;
    // The job in the foreground, usually the shell, keeps the settings that it has made since.
    const superseded = isInBackground(fd) && String(now) !== this.latest;
    // What is still queued was meant for the present speed and format.
    if (!superseded) settings?.write(fd, settings.framing() !== now.framing() && drain(fd));
    // A window that its user has resized since keeps that size, and so does one that had none.
    if (size && sameSize(sizeNow, size.after) && !sameSize(size.before, NO_SIZE)) setWindowSize(fd, size.before);
  }
}
