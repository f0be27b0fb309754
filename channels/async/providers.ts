import { environmentVariable } from "../../ffi/runtime/process.ts";
import type { SystemAsynchronousChannelProvider } from "../../spi/asynchronous_channel_provider.ts";
import { IllegalArgumentException } from "../../spi/exceptions/mod.ts";
import { NativeAsynchronousChannelProvider } from "./native_provider.ts";

/** The library's providers of asynchronous channels, for `AsynchronousChannelProvider.setProvider`. */
export class AsynchronousChannelProviders {
  private constructor() {}

  /** A provider that makes one system call for each read, and reads files on helper threads. */
  static selector(): SystemAsynchronousChannelProvider {
    return new NativeAsynchronousChannelProvider(false);
  }

  /** The default: it batches reads, and reads files, in an io_uring. Where there is none, it works as `selector()`. */
  static ioUring(): SystemAsynchronousChannelProvider {
    return new NativeAsynchronousChannelProvider(true);
  }
}

export function chooseAsynchronousProvider(): SystemAsynchronousChannelProvider {
  const name = environmentVariable("NIO_ASYNC_PROVIDER") || "io_uring";
  if (name === "selector") return AsynchronousChannelProviders.selector();
  if (name === "io_uring") return AsynchronousChannelProviders.ioUring();
  throw new IllegalArgumentException(`NIO_ASYNC_PROVIDER must be selector or io_uring, not "${name}"`);
}
