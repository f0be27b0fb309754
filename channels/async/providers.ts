import { environmentVariable } from "../../ffi/runtime/process.ts";
import type { SystemAsynchronousChannelProvider } from "../../spi/asynchronous_channel_provider.ts";
import { IllegalArgumentException } from "../../spi/exceptions/mod.ts";
import { NativeAsynchronousChannelProvider } from "./native_provider.ts";

/** The library's provider of asynchronous channels, under both of its released names. */
export class AsynchronousChannelProviders {
  private constructor() {}

  /** A new instance of the library's provider, for `AsynchronousChannelProvider.setProvider`. */
  static selector(): SystemAsynchronousChannelProvider {
    return new NativeAsynchronousChannelProvider();
  }

  /** The same as `selector()`. Whether an io_uring wakes the thread does not depend on the provider. */
  static ioUring(): SystemAsynchronousChannelProvider {
    return new NativeAsynchronousChannelProvider();
  }
}

export function chooseAsynchronousProvider(): SystemAsynchronousChannelProvider {
  const name = environmentVariable("NIO_ASYNC_PROVIDER");
  if (!name || name === "selector" || name === "io_uring") return new NativeAsynchronousChannelProvider();
  throw new IllegalArgumentException(`NIO_ASYNC_PROVIDER must be selector or io_uring, not "${name}"`);
}
