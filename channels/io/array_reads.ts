/**
 * Filling an array from a user's stream. Java has one `read` for a byte and another for an array. Here a subclass has
 * a single method, and one that declares no parameter may be of either form: it may use `arguments`, or be a wrapper.
 *
 * So it is called with an array that holds the one byte 1. If the array changes, the method takes arrays. If not, the
 * result is the byte, and any result but 1 shows that it does not take them. A result of 1 gives the right byte under
 * either form but does not tell them apart, so the next byte is read in the same way.
 */
import { IOException } from "../../spi/exceptions/mod.ts";
import { rangeOf } from "../../spi/support/arguments.ts";

type Read = (bytes?: Uint8Array, offset?: number, length?: number) => number;

interface Source {
  read: Read;
  available?(): number;
}

/** By stream and then by method, because one wrapper may serve streams of both forms. */
const takesArrays = new WeakMap<Source, WeakMap<Read, boolean>>();

/** The array that a method is tried with. It notes whether the method has looked at any of its members. */
function newProbe(): { bytes: Uint8Array; seen: boolean } {
  const probe = { bytes: Uint8Array.of(1), seen: false };
  const get = (members: object, key: PropertyKey, bytes: unknown) => {
    probe.seen = true;
    return Reflect.get(members, key, bytes);
  };
  Object.setPrototypeOf(probe.bytes, new Proxy(Object.create(Uint8Array.prototype), { get }));
  return probe;
}

/** Runs `step`, which returns how many more bytes it has put in `target`, until that is full or a step gives none. */
function fill(target: Uint8Array, step: (count: number) => number): number {
  let count = 0;
  try {
    while (count < target.length) {
      const more = step(count);
      if (more <= 0) return count || more;
      count += more;
    }
  } catch (error) {
    // The bytes read so far must not be lost; the next call meets the error again.
    if (count === 0 || !(error instanceof IOException)) throw error;
  }
  return count;
}

function store(target: Uint8Array, index: number, byte: number): number {
  if (byte < 0) return -1;
  target[index] = byte;
  return 1;
}

/** Fills `target` through the stream's `read()`, unless the stream ends. */
export function readByteByByte(stream: Source, target: Uint8Array): number {
  return fill(target, (count) => store(target, count, stream.read()));
}

/** Reads into a range of an array with `read`, by default the stream's present method, whichever form that has. */
export function readArray(
  stream: Source,
  bytes: Uint8Array,
  offset?: number,
  length?: number,
  read = stream.read,
): number {
  if (read.length > 0) return read.call(stream, bytes, offset, length);
  const forms = takesArrays.get(stream) ?? new WeakMap<Read, boolean>();
  takesArrays.set(stream, forms);
  const target = rangeOf(bytes, offset, length);
  if (forms.get(read)) return read.call(stream, target, 0, target.length);
  let mayTakeArrays = false;
  return fill(target, (count) => {
    const form = forms.get(read);
    if (form === false) return store(target, count, read.call(stream));
    // A method that takes arrays blocks only for the first bytes, so a further call must not block either.
    if (mayTakeArrays && !stream.available?.()) return 0;
    if (form) return read.call(stream, target.subarray(count), 0, target.length - count);
    const probe = newProbe();
    const result = read.call(stream, probe.bytes, 0, 1);
    const changed = probe.bytes[0] !== 1;
    if (changed || (result >= 0 && result !== 1)) forms.set(read, changed);
    mayTakeArrays = changed || probe.seen;
    return store(target, count, changed && result >= 0 ? probe.bytes[0] : result);
  });
}
