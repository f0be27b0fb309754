export type {
  AbortOptions,
  AsynchronousByteChannel,
  AsynchronousChannel,
  CompletionHandler,
  WaitOptions,
} from "../../spi/asynchronous_channel.ts";
export { AsynchronousChannelGroup, type Executor } from "../../spi/asynchronous_channel_group.ts";
export {
  AsynchronousChannelProvider,
  type SystemAsynchronousChannelProvider,
} from "../../spi/asynchronous_channel_provider.ts";
export type { SelectOptions } from "../../spi/selector.ts";
export { TimeUnit } from "../../spi/time_unit.ts";
export { AsynchronousNetworkChannel } from "./asynchronous_network_channel.ts";
export { AsynchronousServerSocketChannel } from "./asynchronous_server_socket_channel.ts";
export { AsynchronousSocketChannel } from "./asynchronous_socket_channel.ts";
export { AsynchronousChannelProviders } from "./providers.ts";
