/** The settings of terminals, and pseudo-terminals. */
import { darwinDevices, LINUX_BAUD_CODES, linuxDevices } from "../abi/devices.ts";
import { abi, C } from "../abi/mod.ts";
import { close, identityOf, ioctl } from "../descriptor.ts";
import { openFile, openNonBlocking } from "../file/file.ts";
import { bind } from "../libc.ts";
import { fromCString, Struct } from "../memory.ts";

const libc = bind({
  cfmakeraw: { parameters: [/* termios */ "buffer"], result: "code" },
  ttyname_r: { parameters: [/* fd */ "int", /* buf */ "buffer", /* buflen */ "long"], result: "code" },
  grantpt: { parameters: [/* fd */ "int"] },
  unlockpt: { parameters: [/* fd */ "int"] },
});

const isDarwin = abi.os === "darwin";
const { constants: L, structs: { termios2: TERMIOS2 } } = linuxDevices;
const { constants: D, structs: { termios: TERMIOS } } = darwinDevices;
const { constants: K, structs: { winsize: WINSIZE } } = isDarwin ? darwinDevices : linuxDevices;

/** Enough for the kernel's struct and for libc's, whose modes and control characters lie in the same places. */
const SETTINGS_BYTES = 128;
const PATH_BYTES = 1024;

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

  makeRaw(): void {
    libc.cfmakeraw(this.#termios.bytes);
  }

  speed(): number {
    return this.#termios.get((isDarwin ? TERMIOS : TERMIOS2).c_ospeed);
  }

  setSpeed(baud: number): void {
    const termios = this.#termios;
    const { c_ispeed, c_ospeed } = isDarwin ? TERMIOS : TERMIOS2;
    termios.set(c_ispeed, baud);
    termios.set(c_ospeed, baud);
    if (isDarwin) return;
    const otherFlags = termios.get(TERMIOS2.c_cflag) & ~(L.CBAUD | L.CIBAUD);
    termios.set(TERMIOS2.c_cflag, otherFlags | (LINUX_BAUD_CODES[`B${baud}`] ?? L.BOTHER));
  }
}

export interface WindowSize {
  columns: number;
  rows: number;
}

export function windowSize(fd: number): WindowSize | number {
  const size = new Struct(WINSIZE.size);
  return ioctl(fd, K.TIOCGWINSZ, size.bytes) || { columns: size.get(WINSIZE.ws_col), rows: size.get(WINSIZE.ws_row) };
}

/** Leaves the size in pixels as it is. */
export function setWindowSize(fd: number, { columns, rows }: WindowSize): number {
  const size = new Struct(WINSIZE.size);
  const result = ioctl(fd, K.TIOCGWINSZ, size.bytes);
  size.set(WINSIZE.ws_col, columns);
  size.set(WINSIZE.ws_row, rows);
  return result || ioctl(fd, K.TIOCSWINSZ, size.bytes);
}

function askForInteger(fd: number, request: number): number {
  const answer = new Struct(4);
  return ioctl(fd, request, answer.bytes) || answer.view.getUint32(0, true);
}

/** How many bytes have been written and not sent yet. */
export function unsentBytes(fd: number): number {
  return askForInteger(fd, K.TIOCOUTQ);
}

/** The path of a master's slave; -errno for any other terminal. */
export function slavePath(fd: number): string | number {
  if (isDarwin) {
    const path = new Uint8Array(PATH_BYTES);
    return ioctl(fd, D.TIOCPTYGNAME, path) || fromCString(path);
  }
  const number = askForInteger(fd, L.TIOCGPTN);
  return number < 0 ? number : `/dev/pts/${number}`;
}

function terminalPath(fd: number): string | number {
  const path = new Uint8Array(PATH_BYTES);
  return -libc.ttyname_r(fd, path, path.length) || fromCString(path);
}

/** Equal for descriptors that have the same settings, as a master and its slave do. */
export function terminalIdentity(fd: number): string {
  const device = isDarwin ? slavePath(fd) : askForInteger(fd, L.TIOCGDEV);
  return String(typeof device === "string" || device >= 0 ? device : terminalPath(fd));
}

/** Opens the terminal of `fd` again, non-blocking. Negative where that might give another, as it would for a master. */
export function reopenTerminal(fd: number, readable: boolean, writable: boolean): number {
  const path = terminalPath(fd);
  if (typeof path === "number" || typeof slavePath(fd) === "string") return -1;
  const again = openNonBlocking(path, readable, writable);
  if (again < 0) return again;
  // /dev/tty stands for the terminal of whoever opens it.
  const [first, second] = [fd, again].map((each) => `${identityOf(each)} ${terminalIdentity(each)}`);
  if (first === second) return again;
  close(again);
  return -1;
}

/** Opens a pseudo-terminal. The master is non-blocking; the slave blocks, as the programs that inherit it expect. */
export function openPseudoTerminal(): { master: number; slave: number; path: string } | number {
  const master = openNonBlocking("/dev/ptmx", true, true);
  if (master < 0) return master;
  const path = libc.grantpt(master) || libc.unlockpt(master) || slavePath(master);
  const slave = typeof path === "string" ? openFile(path, C.O_RDWR, 0) : path;
  if (slave >= 0) return { master, slave, path: path as string };
  close(master);
  return slave;
}
