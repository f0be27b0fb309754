import { environmentVariable } from "../../ffi/runtime/process.ts";
import type { SystemAsynchronousChannelProvider } from "../../spi/asynchronous_channel_provider.ts";
import { IllegalArgumentException } from "../../spi/exceptions/mod.ts";
import { NativeAsynchronousChannelProvider } from "./native_provider.ts";
import { RingEngine } from "./ring_engine.ts";
import { SelectorEngine } from "./selector_engine.ts";

/** The library's providers of asynchronous channels, for `AsynchronousChannelProvider.setProvider`. */
export class AsynchronousChannelProviders {
  private constructor() {}

  /** A provider on the system's selector, which works everywhere. */
  static selector(): SystemAsynchronousChannelProvider {
    return new NativeAsynchronousChannelProvider(new SelectorEngine());
  }

  /** The default: io_uring, and without a word the selector where the platform or a sandbox refuses that. */
  static ioUring(): SystemAsynchronousChannelProvider {
    return new NativeAsynchronousChannelProvider(new RingEngine());
  }
}

export function chooseAsynchronousProvider(): SystemAsynchronousChannelProvider {
  const name = environmentVariable("NIO_ASYNC_PROVIDER") || "io_uring";
  if (name === "selector") return AsynchronousChannelProviders.selector();
  if (name === "io_uring") return AsynchronousChannelProviders.ioUring();
  throw new IllegalArgumentException(`NIO_ASYNC_PROVIDER must be selector or io_uring, not "${name}"`);
}
