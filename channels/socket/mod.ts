export type { DescriptorLike, ReceivedDescriptors } from "./descriptor_passing.ts";
export { ServerSocket } from "./server_socket.ts";
export { ServerSocketChannel } from "./server_socket_channel.ts";
export { Socket } from "./socket.ts";
export { SocketChannel } from "./socket_channel.ts";
