export { ByteBuffer, type MemoryGuard } from "./byte_buffer.ts";
export { ByteOrder } from "./byte_order.ts";
export { MappedByteBuffer } from "./mapped_byte_buffer.ts";
