/** What a blocking open of a FIFO would wait for. Linux only. */
import { host } from "../abi/host.ts";
import { E, linux } from "../abi/mod.ts";
import { linuxOpen } from "../abi/open.ts";
import { close, fileStatus, openPipe } from "../descriptor.ts";
import { bind } from "../libc.ts";
import { openFile } from "./file.ts";

const libc = bind({
  tee: { parameters: [/* fd_in */ "int", /* fd_out */ "int", /* len */ "long", /* flags */ "int"] },
});

const { O_PATH } = linuxOpen(host.architecture === "x64" ? "x64" : "arm64").constants;

export function isFifoAt(path: string): boolean {
  const fd = openFile(path, O_PATH, 0);
  if (fd < 0) return false;
  const status = fileStatus(fd);
  close(fd);
  return typeof status !== "number" && status.kind === "pipe";
}

/** Whether an empty FIFO has a writer, which poll does not tell. Unlike a read, tee(2) takes nothing that comes meanwhile. */
export function hasSilentWriter(fd: number): boolean {
  const scratch = openPipe();
  if (typeof scratch === "number") return false;
  const result = libc.tee(fd, scratch[1], 1, linux.constants.SPLICE_F_NONBLOCK);
  scratch.forEach(close);
  return result === -E.EAGAIN;
}
