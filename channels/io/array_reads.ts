/**
 * Filling an array from a user's stream. Java has one `read` for a byte and another for an array. Here a subclass has
 * a single method, and one that declares no parameter may be of either form: it may use `arguments`, or be a wrapper.
 *
 * So its first call gets a probe: an array of the size asked for, which begins with known bytes. A method that changes
 * them takes arrays. One that neither changes nor uses the array does not, and its result is the byte. The first known
 * byte is 1, so that a result of 1 gives the right byte under either form; the next call then gets a probe again.
 */
import { IOException } from "../../spi/exceptions/mod.ts";
import { rangeOf } from "../../spi/support/arguments.ts";

type Read = (bytes?: Uint8Array, offset?: number, length?: number) => number;

interface Source {
  read: Read;
}

/** By stream and then by method, because one wrapper may serve streams of both forms. */
const takesArrays = new WeakMap<Source, WeakMap<Read, boolean>>();

/** Any bytes would do after the first. */
const KNOWN = Uint8Array.of(1, 0xd3, 0x8e, 0xb7, 0x5c);

/** Thrown through a method such as `read(step = 1)`, whose optional parameter is no array. */
const USED_AS_NUMBER = Symbol("used as a number");

class Probe {
  readonly bytes: Uint8Array;
  /** Whether the method has looked at any member of the array, such as its length. */
  seen = false;
  /** Whether it has looked at more than the length, which is all that a wrapper that logs its calls may want. */
  #used = false;
  readonly #plain: Uint8Array;

  constructor(length: number) {
    this.#plain = new Uint8Array(length);
    this.#plain.set(KNOWN.subarray(0, length));
    this.bytes = new Uint8Array(this.#plain.buffer);
    const get = (members: object, key: PropertyKey, bytes: unknown) => {
      this.seen = true;
      this.#used ||= key !== "length";
      if (key === "valueOf") throw USED_AS_NUMBER;
      return Reflect.get(members, key, bytes);
    };
    Object.setPrototypeOf(this.bytes, new Proxy(Object.create(Uint8Array.prototype), { get }));
  }

  /** Whether the method takes arrays, or undefined if its result does not tell. */
  judge(result: number): boolean | undefined {
    const changed = this.first(Math.max(result, 1)).some((byte, index) => byte !== (KNOWN[index] ?? 0));
    if (changed || result > 0xff) return true;
    if (result < 0 || result === 1) return undefined;
    // One that takes arrays has read nothing, or by chance the very bytes that were there.
    return this.#used && result <= KNOWN.length && result <= this.#plain.length;
  }

  first(count: number): Uint8Array {
    return this.#plain.subarray(0, count);
  }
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
  let probe: Probe | undefined;
  let mayTakeArrays = false;
  return fill(target, (count) => {
    // A method that takes arrays is called once, because a further call could block.
    if (mayTakeArrays) return 0;
    if (forms.get(read) === false) return store(target, count, read.call(stream));
    const room = target.length - count;
    probe ??= new Probe(target.length);
    let result;
    try {
      result = read.call(stream, probe.bytes, 0, room);
    } catch (error) {
      if (error !== USED_AS_NUMBER) throw error;
      forms.set(read, false);
      return store(target, count, read.call(stream));
    }
    const form = probe.judge(result);
    if (form !== undefined) forms.set(read, form);
    mayTakeArrays = form ?? probe.seen;
    if (!form || result < 0) return store(target, count, result);
    target.set(probe.first(result), count);
    return result;
  });
}
