/** A selector's sets: real Sets, with Java's limits on who may change them. */
import { UnsupportedOperationException } from "../exceptions/mod.ts";

/** Only the selector adds to it. */
export class SelectedKeySet<Key> extends Set<Key> {
  override add(_key: Key): never {
    throw new UnsupportedOperationException("only a selection can add to a selector's sets");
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
