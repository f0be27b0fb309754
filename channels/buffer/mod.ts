export { Buffer } from "./buffer.ts";
export { ByteBuffer } from "./byte_buffer.ts";
export type { MemoryGuard } from "./byte_memory.ts";
export { ByteOrder } from "./byte_order.ts";
export { MappedByteBuffer } from "./mapped_byte_buffer.ts";
export { CharBuffer, type CharSequence } from "./char_buffer.ts";
export { DoubleBuffer, FloatBuffer, IntBuffer, LongBuffer, ShortBuffer } from "./number_buffers.ts";
export { TypedBuffer } from "./typed_buffer.ts";
