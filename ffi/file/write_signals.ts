/** Keeps the signals that a write can raise from ending the process. */
import { C, S } from "../abi/mod.ts";
import { bind } from "../libc.ts";
import { Struct } from "../memory.ts";

const libc = bind({
  sigaction: { parameters: [/* signum */ "int", /* act */ "buffer", /* oldact */ "buffer"] },
});

const SIG_DFL = 0;
const SIG_IGN = 1;
const disposition = new Struct(S.sigaction.size);

/** A handler is left in place. */
function ignoreIfFatal(signal: number): void {
  if (libc.sigaction(signal, null, disposition.bytes) < 0) return;
  if (disposition.get(S.sigaction.sa_handler) !== SIG_DFL) return;
  disposition.set(S.sigaction.sa_handler, SIG_IGN);
  libc.sigaction(signal, disposition.bytes, null);
}

/**
 * For calls that have no MSG_NOSIGNAL: pipe writes, sendfile and splice. The runtimes start with SIGPIPE
 * ignored, but removing a listener for it restores the fatal default.
 */
export function ignoreBrokenPipeSignal(): void {
  ignoreIfFatal(C.SIGPIPE);
}

/** Makes growing a file past `ulimit -f` fail with EFBIG. Deno, unlike Bun and Node, starts with SIGXFSZ fatal. */
export function ignoreFileSizeSignal(): void {
  ignoreIfFatal(C.SIGXFSZ);
}
