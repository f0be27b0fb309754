/** The size and the identity of terminals, and pseudo-terminals. */
import { darwinDevices, linuxDevices } from "../abi/devices.ts";
import { abi, C } from "../abi/mod.ts";
import { close, identityOf, ioctl } from "../descriptor.ts";
import { openFile, openNonBlocking } from "../file/file.ts";
import { bind } from "../libc.ts";
import { fromCString, Struct } from "../memory.ts";
import { TerminalSettings } from "./terminal_settings.ts";

const libc = bind({
  ttyname_r: { parameters: [/* fd */ "int", /* buf */ "buffer", /* buflen */ "long"], result: "code" },
  grantpt: { parameters: [/* fd */ "int"] },
  unlockpt: { parameters: [/* fd */ "int"] },
});

const isDarwin = abi.os === "darwin";
const L = linuxDevices.constants;
const D = darwinDevices.constants;
const { constants: K, structs: { winsize: WINSIZE } } = isDarwin ? darwinDevices : linuxDevices;

const PATH_BYTES = 1024;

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

/** How many bytes have been written and not sent yet. On Linux a TCP socket answers too, with those not acknowledged. */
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

/** Makes the erase key take back a whole character and not its last byte, as terminal emulators do. */
function assumeUtf8(fd: number): void {
  const settings = TerminalSettings.read(fd);
  if (typeof settings === "number") return;
  settings.setUtf8();
  settings.write(fd);
}

/** Opens a pseudo-terminal. The master is non-blocking; the slave blocks, as the programs that inherit it expect. */
export function openPseudoTerminal(): { master: number; slave: number; path: string } | number {
  const master = openNonBlocking("/dev/ptmx", true, true);
  if (master < 0) return master;
  const path = libc.grantpt(master) || libc.unlockpt(master) || slavePath(master);
  const slave = typeof path === "string" ? openFile(path, C.O_RDWR, 0) : path;
  if (slave < 0) {
    close(master);
    return slave;
  }
  assumeUtf8(slave);
  return { master, slave, path: path as string };
}
