import { C } from "../../ffi/abi/mod.ts";
import { DIRECT_FLAG } from "../../ffi/file/direct.ts";
import { checkInteger, wrongArgument } from "../../spi/support/arguments.ts";
import { IllegalArgumentException } from "../../spi/exceptions/mod.ts";
import { NamedConstant } from "../../spi/named_constant.ts";
import { otherCopyOf } from "../../spi/support/copies.ts";

/** How to open a file. */
export class OpenOption extends NamedConstant<"OpenOption"> {
}

/**
 * Java's options for opening a file. Those that create or truncate count only together with writing.
 *
 * @example
 * ```ts
 * import { FileChannel, StandardOpenOption } from "@nio/channels";
 *
 * const { CREATE_NEW, DELETE_ON_CLOSE, WRITE } = StandardOpenOption;
 * using scratch = FileChannel.open("scratch.bin", CREATE_NEW, WRITE, DELETE_ON_CLOSE);
 * ```
 */
export class StandardOpenOption extends OpenOption {
  /** For reading: the default. */
  static readonly READ: StandardOpenOption = new StandardOpenOption("READ");
  /** For writing. */
  static readonly WRITE: StandardOpenOption = new StandardOpenOption("WRITE");
  /** For writing, always at the end. */
  static readonly APPEND: StandardOpenOption = new StandardOpenOption("APPEND");
  /** Empties the file. */
  static readonly TRUNCATE_EXISTING: StandardOpenOption = new StandardOpenOption("TRUNCATE_EXISTING");
  /** Creates the file if it is missing. */
  static readonly CREATE: StandardOpenOption = new StandardOpenOption("CREATE");
  /** Creates the file, and fails if it exists. */
  static readonly CREATE_NEW: StandardOpenOption = new StandardOpenOption("CREATE_NEW");
  /** Removes the file's name as soon as it is open. */
  static readonly DELETE_ON_CLOSE: StandardOpenOption = new StandardOpenOption("DELETE_ON_CLOSE");
  /** A hint that changes nothing: files are sparse anyway. */
  static readonly SPARSE: StandardOpenOption = new StandardOpenOption("SPARSE");
  /** Each write waits until content and metadata are on the device. */
  static readonly SYNC: StandardOpenOption = new StandardOpenOption("SYNC");
  /** Each write waits until the content is on the device. */
  static readonly DSYNC: StandardOpenOption = new StandardOpenOption("DSYNC");
}

/** How to treat symbolic links. */
export class LinkOption extends OpenOption {
  /** Fails if the last part of the path is a symbolic link. */
  static readonly NOFOLLOW_LINKS: LinkOption = new LinkOption("NOFOLLOW_LINKS");
}

/** Options beyond Java's standard ones. */
export class ExtendedOpenOption extends OpenOption {
  /**
   * Reads and writes bypass the page cache. Their positions and lengths must be multiples of the file system's block
   * size, and so must the address in a direct buffer: see `ByteBuffer.alignedSlice`.
   */
  static readonly DIRECT: ExtendedOpenOption = new ExtendedOpenOption("DIRECT");
  /** Fails if any part of the path is a symbolic link. */
  static readonly NOFOLLOW_ANY: ExtendedOpenOption = new ExtendedOpenOption("NOFOLLOW_ANY");
  /** Fails for a directory, a FIFO or a device, without waiting for it. */
  static readonly REGULAR_FILE: ExtendedOpenOption = new ExtendedOpenOption("REGULAR_FILE");
}

/** What a new file is created with. */
export interface FileAttributes {
  /** Its permission bits, less the umask. The default is 0o666. */
  mode: number;
}

/** What follows the path in `open`: options, singly or in a set or array, and attributes. */
export type OpenArgument = OpenOption | ReadonlySet<OpenOption> | readonly OpenOption[] | FileAttributes;

/** Whether a value is meant as an `OpenArgument`. An option from another copy must not pass for an executor. */
export function isOpenArgument(value: unknown): boolean {
  return value instanceof OpenOption || value instanceof Set || Array.isArray(value) ||
    otherCopyOf(value) !== undefined ||
    hasMode(value);
}

function hasMode(value: unknown): value is FileAttributes {
  return typeof value === "object" && value !== null && "mode" in value;
}

export interface OpenRequest {
  flags: number;
  mode: number;
  truncates: boolean;
  appends: boolean;
  deleteOnClose: boolean;
  followsNoLinks: boolean;
  regularOnly: boolean;
  direct: boolean;
}

function checkOption(option: unknown): OpenOption {
  if (option instanceof OpenOption) return option;
  throw wrongArgument(option, "each option", "a StandardOpenOption");
}

export function parseOpenArguments(parameters: readonly OpenArgument[]): OpenRequest {
  const chosen: OpenOption[] = [];
  let mode = 0o666;
  for (const parameter of parameters) {
    if (parameter instanceof OpenOption) chosen.push(parameter);
    else if (parameter instanceof Set || Array.isArray(parameter)) chosen.push(...Array.from(parameter, checkOption));
    else if (hasMode(parameter)) mode = checkInteger(parameter.mode, "mode", 0, 0o7777);
    else checkOption(parameter);
  }
  const { READ, WRITE, APPEND, TRUNCATE_EXISTING, CREATE, CREATE_NEW, SYNC, DSYNC, DELETE_ON_CLOSE } =
    StandardOpenOption;
  const has = (option: OpenOption) => chosen.indexOf(option) >= 0;
  const appends = has(APPEND);
  if (appends && (has(READ) || has(TRUNCATE_EXISTING))) {
    throw new IllegalArgumentException("APPEND cannot be combined with READ or TRUNCATE_EXISTING");
  }
  const writes = appends || has(WRITE);
  const truncates = writes && has(TRUNCATE_EXISTING);
  const deleteOnClose = has(DELETE_ON_CLOSE);
  const regularOnly = has(ExtendedOpenOption.REGULAR_FILE);
  let flags: number = C.O_RDONLY;
  if (writes) flags = has(READ) ? C.O_RDWR : C.O_WRONLY;
  if (appends) flags |= C.O_APPEND;
  if (truncates) flags |= C.O_TRUNC;
  if (writes && has(CREATE)) flags |= C.O_CREAT;
  if (writes && has(CREATE_NEW)) flags |= C.O_CREAT | C.O_EXCL;
  if (has(SYNC)) flags |= C.O_SYNC;
  if (has(DSYNC)) flags |= C.O_DSYNC;
  if (has(LinkOption.NOFOLLOW_LINKS) || deleteOnClose) flags |= C.O_NOFOLLOW;
  if (regularOnly) flags |= C.O_NONBLOCK;
  const direct = has(ExtendedOpenOption.DIRECT);
  if (direct) flags |= DIRECT_FLAG;
  const followsNoLinks = has(ExtendedOpenOption.NOFOLLOW_ANY);
  return { flags, mode, truncates, appends, deleteOnClose, followsNoLinks, regularOnly, direct };
}
