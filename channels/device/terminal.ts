import { setWindowSize, windowSize } from "../../ffi/device/terminal.ts";
import { TerminalSettings } from "../../ffi/device/terminal_settings.ts";
import { checkBoolean, checkInteger, describe, MAX_INT, wrongArgument } from "../../spi/support/arguments.ts";
import { checkOptions } from "../../spi/support/options.ts";
import { checked, systemError } from "../../spi/support/system_error.ts";
import type { Descriptor } from "../descriptor/descriptor.ts";
import { Changes } from "./terminal_changes.ts";

/** The size of a terminal, in characters. A new pseudo-terminal's is 0 by 0. */
export interface TerminalSize {
  /** The width. */
  readonly columns: number;
  /** The height. */
  readonly rows: number;
}

/** The options of `Terminal.setRaw`. */
export interface RawOptions {
  /** Whether Ctrl-C, Ctrl-Z and Ctrl-\ still send their signals. The default is false. */
  readonly signals?: boolean;
}

/** The settings of a serial port. One that is left out stays as it is. */
export interface SerialOptions {
  /** The rate in baud, as for `setSpeed`. */
  readonly speed?: number;
  /** The bits of each character, from 5 to 8. */
  readonly dataBits?: number;
  /** The parity bit that is sent, and checked in what arrives. */
  readonly parity?: "none" | "even" | "odd";
  /** 1 or 2. */
  readonly stopBits?: number;
  /** "hardware" is RTS and CTS; "software" is XON and XOFF, in both directions. */
  readonly flowControl?: "none" | "hardware" | "software";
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
  /** In raw mode bytes pass at once and unchanged: no echo, no line editing, and no signal from Ctrl-C unless asked for. */
  setRaw(on: boolean, options?: RawOptions): this;
  /** Whether what is typed is shown. Turn it off to ask for a password. */
  setEcho(on: boolean): this;
  /** Sets a serial port's speed, format and flow control, at once. They hold in and out of raw mode. */
  setSerial(options: SerialOptions): this;
  /** The present size. */
  size(): TerminalSize;
  /** Sets the size. The program in the terminal's foreground gets SIGWINCH. */
  setSize(size: TerminalSize): this;
  /** Sets the speed of both directions, at once. Linux takes any rate that the hardware does. */
  setSpeed(baud: number): this;
}

const LARGEST_SIZE = 0xffff;
const SERIAL_KEYS = ["speed", "dataBits", "parity", "stopBits", "flowControl"];
const SERIAL_SYNONYMS = { baud: "speed", baudrate: "speed", bytesize: "dataBits" };

function orThrow<Value>(result: Value | number): Value {
  if (typeof result === "number") throw systemError(result, "ioctl", "on the terminal");
  return result;
}

function checkChoice<const Choice>(value: unknown, name: string, choices: readonly Choice[]): Choice | undefined {
  if (value === undefined || choices.includes(value as Choice)) return value as Choice | undefined;
  throw wrongArgument(value, name, `one of ${choices.map(describe).join(", ")}`);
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

  setRaw(on: boolean, options?: RawOptions): this {
    checkBoolean(on, "on");
    const signals = checkBoolean(checkOptions(options, ["signals"])?.signals ?? false, "signals");
    const [settings, changes] = this.#beginChange();
    if (on) {
      changes.cooked ??= this.#settings();
      settings.makeRaw(signals);
      settings.setFormat(changes.format ?? {});
      this.#apply(settings, changes);
    } else if (changes.cooked) {
      if (changes.cooked.speed() !== settings.speed()) changes.cooked.setSpeed(settings.speed());
      this.#apply(changes.cooked, changes);
      changes.cooked = undefined;
    }
    return this;
  }

  setEcho(on: boolean): this {
    checkBoolean(on, "on");
    this.#change((settings) => settings.setEcho(on));
    return this;
  }

  setSerial(options: SerialOptions): this {
    if (options === undefined) throw wrongArgument(options, "options", "an object");
    const { speed } = checkOptions(options, SERIAL_KEYS, SERIAL_SYNONYMS);
    if (speed !== undefined) checkInteger(speed, "speed", 1, MAX_INT);
    const format = {
      dataBits: checkChoice(options.dataBits, "dataBits", [5, 6, 7, 8]),
      parity: checkChoice(options.parity, "parity", ["none", "even", "odd"]),
      stopBits: checkChoice(options.stopBits, "stopBits", [1, 2]),
      flowControl: checkChoice(options.flowControl, "flowControl", ["none", "hardware", "software"]),
    };
    const changes = this.#change((settings) => {
      if (speed !== undefined) settings.setSpeed(speed);
      settings.setFormat(format);
    });
    const given = Object.entries(format).filter(([, value]) => value !== undefined);
    changes.format = { ...changes.format, ...Object.fromEntries(given) };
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
    this.#change((settings) => settings.setSpeed(baud));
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

  /** Makes a change that outlasts raw mode. */
  #change(edit: (settings: TerminalSettings) => void): Changes {
    const [settings, changes] = this.#beginChange();
    edit(settings);
    this.#apply(settings, changes);
    if (changes.cooked) edit(changes.cooked);
    return changes;
  }

  #apply(settings: TerminalSettings, changes: Changes): void {
    checked(settings.write(this.#descriptor.fd), "ioctl", "on the terminal");
    // The driver may have kept only part of it.
    changes.latest = String(this.#settings());
  }
}
