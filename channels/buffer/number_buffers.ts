/** The buffers of numbers wider than a byte. */
import { DOUBLES, FLOATS, INTS, LONGS, SHORTS } from "./element_types.ts";
import { Elements } from "./elements.ts";
import { TypedBuffer } from "./typed_buffer.ts";

/**
 * A buffer of 16-bit integers.
 *
 * @example
 * ```ts
 * import { ByteBuffer } from "@nio/channels";
 *
 * ByteBuffer.wrap(Uint8Array.of(1, 0)).asShortBuffer().get(); // 256
 * ```
 */
export class ShortBuffer extends TypedBuffer<number, Int16Array> {
  /** A zeroed buffer with an accessible array. */
  static allocate(capacity: number): ShortBuffer {
    return new ShortBuffer(Elements.allocate(SHORTS, capacity));
  }

  /** A buffer over `array`, with `length` elements remaining from `offset` on. A plain array is copied. */
  static wrap(array: Int16Array | readonly number[], offset?: number, length?: number): ShortBuffer {
    return new ShortBuffer(Elements.wrap(SHORTS, array, offset, length));
  }
}

/**
 * A buffer of 32-bit integers.
 *
 * @example
 * ```ts
 * import { ByteBuffer } from "@nio/channels";
 *
 * ByteBuffer.allocate(12).asIntBuffer().put([1, 2, 3]).get(1); // 2
 * ```
 */
export class IntBuffer extends TypedBuffer<number, Int32Array> {
  /** A zeroed buffer with an accessible array. */
  static allocate(capacity: number): IntBuffer {
    return new IntBuffer(Elements.allocate(INTS, capacity));
  }

  /** A buffer over `array`, with `length` elements remaining from `offset` on. A plain array is copied. */
  static wrap(array: Int32Array | readonly number[], offset?: number, length?: number): IntBuffer {
    return new IntBuffer(Elements.wrap(INTS, array, offset, length));
  }
}

/**
 * A buffer of 64-bit integers. A get returns a bigint, and a put takes a safe integer too.
 *
 * @example
 * ```ts
 * import { ByteBuffer } from "@nio/channels";
 *
 * ByteBuffer.allocate(8).asLongBuffer().put(2n ** 60n).get(0); // 1152921504606846976n
 * ```
 */
export class LongBuffer extends TypedBuffer<bigint, BigInt64Array, bigint | number> {
  /** A zeroed buffer with an accessible array. */
  static allocate(capacity: number): LongBuffer {
    return new LongBuffer(Elements.allocate(LONGS, capacity));
  }

  /** A buffer over `array`, with `length` elements remaining from `offset` on. A plain array is copied. */
  static wrap(array: BigInt64Array | readonly (bigint | number)[], offset?: number, length?: number): LongBuffer {
    return new LongBuffer(Elements.wrap(LONGS, array, offset, length));
  }
}

/**
 * A buffer of 32-bit floats.
 *
 * @example
 * ```ts
 * import { ByteBuffer } from "@nio/channels";
 *
 * ByteBuffer.allocate(8).asFloatBuffer().put([0.5, 1.5]).get(1); // 1.5
 * ```
 */
export class FloatBuffer extends TypedBuffer<number, Float32Array> {
  /** A zeroed buffer with an accessible array. */
  static allocate(capacity: number): FloatBuffer {
    return new FloatBuffer(Elements.allocate(FLOATS, capacity));
  }

  /** A buffer over `array`, with `length` elements remaining from `offset` on. A plain array is copied. */
  static wrap(array: Float32Array | readonly number[], offset?: number, length?: number): FloatBuffer {
    return new FloatBuffer(Elements.wrap(FLOATS, array, offset, length));
  }
}

/**
 * A buffer of 64-bit floats.
 *
 * @example
 * ```ts
 * import { ByteBuffer } from "@nio/channels";
 *
 * ByteBuffer.allocate(8).putDouble(0.1).flip().asDoubleBuffer().get(); // 0.1
 * ```
 */
export class DoubleBuffer extends TypedBuffer<number, Float64Array> {
  /** A zeroed buffer with an accessible array. */
  static allocate(capacity: number): DoubleBuffer {
    return new DoubleBuffer(Elements.allocate(DOUBLES, capacity));
  }

  /** A buffer over `array`, with `length` elements remaining from `offset` on. A plain array is copied. */
  static wrap(array: Float64Array | readonly number[], offset?: number, length?: number): DoubleBuffer {
    return new DoubleBuffer(Elements.wrap(DOUBLES, array, offset, length));
  }
}
