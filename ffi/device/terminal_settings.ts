/** termios(3). */
import { darwinDevices, LINUX_BAUD_CODES, linuxDevices } from "../abi/devices.ts";
import { abi } from "../abi/mod.ts";
import type { Field } from "../abi/types.ts";
import { ioctl } from "../descriptor.ts";
import { bind } from "../libc.ts";
import { Struct } from "../memory.ts";

const libc = bind({ cfmakeraw: { parameters: [/* termios */ "buffer"], result: "code" } });

const isDarwin = abi.os === "darwin";
const L = linuxDevices.constants;
const D = darwinDevices.constants;
const K = isDarwin ? D : L;
const { c_iflag, c_cflag, c_lflag, c_cc, c_ispeed, c_ospeed } = isDarwin
  ? darwinDevices.structs.termios
  : linuxDevices.structs.termios2;

/** Enough for the kernel's struct and for libc's, whose modes and control characters lie in the same places. */
const SETTINGS_BYTES = 128;
const XON = 0x11;
const XOFF = 0x13;
const SIZES = { 5: K.CS5, 6: K.CS6, 7: K.CS7, 8: K.CS8 };
const PARITIES = { none: 0, even: K.PARENB, odd: K.PARENB | K.PARODD };
/** Linux has a third flag, which would turn even and odd into space and mark. */
const PARITY_FLAGS = K.PARENB | K.PARODD | (isDarwin ? 0 : L.CMSPAR);

/** How bytes go over a serial line, apart from their speed. */
export interface LineFormat {
  dataBits?: keyof typeof SIZES;
  parity?: keyof typeof PARITIES;
  stopBits?: 1 | 2;
  flowControl?: "none" | "hardware" | "software";
}

/** A terminal's modes and speed. On Linux it is the kernel's `termios2`, since libc's takes only some speeds. */
export class TerminalSettings {
  readonly #termios = new Struct(SETTINGS_BYTES);

  static read(fd: number): TerminalSettings | number {
    const settings = new TerminalSettings();
    return ioctl(fd, isDarwin ? D.TIOCGETA : L.TCGETS2, settings.#termios.bytes) || settings;
  }

  /** With `drain`, it first waits until all output has left. */
  write(fd: number, drain: boolean = false): number {
    const [atOnce, drained] = isDarwin ? [D.TIOCSETA, D.TIOCSETAW] : [L.TCSETS2, L.TCSETSW2];
    return ioctl(fd, drain ? drained : atOnce, this.#termios.bytes);
  }

  /** Equal for equal settings. */
  toString(): string {
    return this.#termios.bytes.join();
  }

  /** Equal for settings under which a byte looks the same on the wire. */
  framing(): string {
    return `${this.speed()} ${this.#termios.get(c_cflag) & (K.CSIZE | K.CSTOPB | PARITY_FLAGS)}`;
  }

  /** Whether a read may give 0 only because nothing has come. */
  readsMayBeEmpty(): boolean {
    return (this.#termios.get(c_lflag) & K.ICANON) === 0 && this.#termios.member(c_cc)[K.VMIN] === 0;
  }

  makeRaw(signals: boolean): void {
    libc.cfmakeraw(this.#termios.bytes);
    this.#setFlags(c_lflag, K.ISIG, signals ? K.ISIG : 0);
  }

  setEcho(on: boolean): void {
    this.#setFlags(c_lflag, K.ECHO, on ? K.ECHO : 0);
  }

  setUtf8(): void {
    this.#setFlags(c_iflag, K.IUTF8, K.IUTF8);
  }

  speed(): number {
    return this.#termios.get(c_ospeed);
  }

  setSpeed(baud: number): void {
    this.#termios.set(c_ispeed, baud);
    this.#termios.set(c_ospeed, baud);
    if (!isDarwin) this.#setFlags(c_cflag, L.CBAUD | L.CIBAUD, LINUX_BAUD_CODES[`B${baud}`] ?? L.BOTHER);
  }

  /** Changes only what is given. */
  setFormat({ dataBits, parity, stopBits, flowControl }: LineFormat): void {
    if (dataBits) this.#setFlags(c_cflag, K.CSIZE, SIZES[dataBits]);
    if (stopBits) this.#setFlags(c_cflag, K.CSTOPB, stopBits === 2 ? K.CSTOPB : 0);
    if (parity) {
      this.#setFlags(c_cflag, PARITY_FLAGS, PARITIES[parity]);
      this.#setFlags(c_iflag, K.INPCK, parity === "none" ? 0 : K.INPCK);
    }
    if (flowControl) {
      this.#setFlags(c_cflag, K.CRTSCTS, flowControl === "hardware" ? K.CRTSCTS : 0);
      this.#setFlags(c_iflag, K.IXON | K.IXOFF | K.IXANY, flowControl === "software" ? K.IXON | K.IXOFF : 0);
    }
    if (flowControl === "software") {
      const characters = this.#termios.member(c_cc);
      characters[K.VSTART] = XON;
      characters[K.VSTOP] = XOFF;
    }
  }

  #setFlags(field: Field, mask: number, flags: number): void {
    this.#termios.set(field, (this.#termios.get(field) & ~mask | flags) >>> 0);
  }
}
