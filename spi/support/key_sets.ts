/** A selector's sets: real Sets, with Java's iterator and its limits on who may change them. */
import {
  ConcurrentModificationException,
  IllegalStateException,
  NoSuchElementException,
  UnsupportedOperationException,
} from "../exceptions/mod.ts";

/** Java's iterator, over the keys that a set had when it was made. */
export interface KeyIterator<Key> {
  /** Whether there is another key. */
  hasNext(): boolean;
  /**
   * The next key.
   *
   * @throws {NoSuchElementException} If there is none.
   * @throws {ConcurrentModificationException} If the selected set has changed other than by `remove`.
   */
  next(): Key;
  /**
   * Takes the key that `next` last gave out of the selected set.
   *
   * @throws {IllegalStateException} If there is no such key, or it has been removed already.
   * @throws {UnsupportedOperationException} On the set of all keys.
   */
  remove(): void;
}

/** The set that `Selector.keys` gives. */
export interface Keys<Key> extends ReadonlySet<Key> {
  /** Java's iterator. Keys may come and go while it is in use. */
  iterator(): KeyIterator<Key>;
}

/** The set that `Selector.selectedKeys` gives. */
export interface SelectedKeys<Key> extends Set<Key> {
  /** Java's iterator, whose `remove` deletes from the set. */
  iterator(): KeyIterator<Key>;
}

class SnapshotIterator<Key> implements KeyIterator<Key> {
  readonly #set: Set<Key>;
  readonly #keys: Key[];
  /** How many keys the set has if only `remove` has changed it. */
  #size: number;
  #index = 0;
  #canRemove = false;

  constructor(set: Set<Key>) {
    this.#set = set;
    this.#keys = [...set];
    this.#size = set.size;
  }

  hasNext(): boolean {
    return this.#index < this.#keys.length;
  }

  next(): Key {
    const hasNext = this.hasNext();
    this.#ensureUnchanged(hasNext && !this.#set.has(this.#keys[this.#index]));
    if (!hasNext) throw new NoSuchElementException("the iterator has no more keys");
    this.#canRemove = true;
    return this.#keys[this.#index++];
  }

  remove(): void {
    // The set of all keys refuses with its own reason.
    if (this.#set instanceof KeySet) this.#set.delete(this.#keys[this.#index - 1]);
    if (!this.#canRemove) throw new IllegalStateException("each remove() needs a next() before it");
    const key = this.#keys[this.#index - 1];
    this.#ensureUnchanged(!this.#set.has(key));
    this.#set.delete(key);
    this.#canRemove = false;
    this.#size--;
  }

  #ensureUnchanged(keyIsGone: boolean): void {
    if (this.#set instanceof KeySet || (!keyIsGone && this.#set.size === this.#size)) return;
    throw new ConcurrentModificationException("the selected set has changed other than by its iterator's remove()");
  }
}

/** Only the selector adds to it. */
export class SelectedKeySet<Key> extends Set<Key> implements SelectedKeys<Key> {
  override add(_key: Key): never {
    throw new UnsupportedOperationException("only a selection can add to a selector's sets");
  }

  iterator(): KeyIterator<Key> {
    return new SnapshotIterator(this);
  }
}

/** Only the selector changes it. */
export class KeySet<Key> extends SelectedKeySet<Key> {
  override delete(_key: Key): never {
    throw new UnsupportedOperationException("a key leaves the key set by being cancelled");
  }

  override clear(): never {
    throw new UnsupportedOperationException("keys leave the key set by being cancelled");
  }
}

export function include<Key>(set: Set<Key>, key: Key): void {
  Set.prototype.add.call(set, key);
}

export function exclude<Key>(set: Set<Key>, key: Key): void {
  Set.prototype.delete.call(set, key);
}
