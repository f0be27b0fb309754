export { ByteBuffer } from "./byte_buffer.ts";
export { ByteOrder } from "./byte_order.ts";
