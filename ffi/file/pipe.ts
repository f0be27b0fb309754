import { type ByteCalls, fileCalls } from "../io.ts";
import { ignoreBrokenPipeSignal } from "./write_signals.ts";

/** For what may be a pipe. Each write looks at SIGPIPE afresh, since any code can make it fatal at any time. */
export const pipeCalls: ByteCalls = {
  ...fileCalls,
  write(fd, bytes, offset, length) {
    ignoreBrokenPipeSignal();
    return fileCalls.write(fd, bytes, offset, length);
  },
  writeVector(fd, vector) {
    ignoreBrokenPipeSignal();
    return fileCalls.writeVector(fd, vector);
  },
};
