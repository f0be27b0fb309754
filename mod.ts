import { setWebStreamsBridge } from "./channels/async/asynchronous_socket_channel.ts";
import { chooseAsynchronousProvider } from "./channels/async/providers.ts";
import { setNativeFileChannel } from "./channels/file/file_channel.ts";
import { NativeFileChannel } from "./channels/file/native_file_channel.ts";
import { chooseSelectorProvider } from "./channels/provider.ts";
import { streamsOver } from "./channels/streams/web_streams.ts";
import { setSystemAsynchronousChannelProvider } from "./spi/asynchronous_channel_provider.ts";
import { setSystemSelectorProvider } from "./spi/selector_provider.ts";

export * from "./channels/buffer/mod.ts";
export * from "./channels/charset/mod.ts";
export * from "./channels/io/mod.ts";
export * from "./channels/net/mod.ts";
export * from "./channels/select/mod.ts";
export * from "./channels/socket/mod.ts";
export * from "./channels/datagram/mod.ts";
export * from "./channels/pipe/mod.ts";
export * from "./channels/file/mod.ts";
export * from "./channels/async/mod.ts";
export * from "./channels/streams/mod.ts";
export * from "./channels/device/mod.ts";
export * from "./spi/mod.ts";
export { FfiUnavailableError } from "./ffi/runtime/types.ts";
export {
  EpollSelectorProvider,
  KqueueSelectorProvider,
  NativeSelectorProvider,
  PollSelectorProvider,
} from "./channels/provider.ts";

setSystemSelectorProvider(chooseSelectorProvider);
setSystemAsynchronousChannelProvider(chooseAsynchronousProvider);
setNativeFileChannel(NativeFileChannel);
setWebStreamsBridge(streamsOver);
