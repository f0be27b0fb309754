export { AsynchronousFileChannel } from "./asynchronous_file_channel.ts";
export { FileChannel, MapMode } from "./file_channel.ts";
export { FileLock } from "./file_lock.ts";
export {
  ExtendedOpenOption,
  type FileAttributes,
  LinkOption,
  type OpenArgument,
  OpenOption,
  StandardOpenOption,
} from "./open_options.ts";
export { splice, SpliceBuffer } from "./splice.ts";
