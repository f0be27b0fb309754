import { SelectionKey } from "./selection_key.ts";

/** The protected half of `AbstractSelector`, which Java reaches because it is in the same package. */
interface KeyOwner {
  cancelledKeys(): Set<SelectionKey>;
}

/** Names a method that Java keeps within its package. */
export const invalidate: unique symbol = Symbol("invalidate");

/** The base of selection keys. It keeps validity, and tells an `AbstractSelector` of a cancellation. */
export abstract class AbstractSelectionKey<Attachment = unknown> extends SelectionKey<Attachment> {
  #valid = true;

  /** True until the key is cancelled, or its channel or selector closed. */
  isValid(): boolean {
    return this.#valid;
  }

  /** Invalidates the key and puts it in its selector's cancelled-key set. */
  cancel(): void {
    if (!this.#valid) return;
    this.#valid = false;
    (this.selector() as unknown as KeyOwner).cancelledKeys().add(this);
  }

  /** @internal For `AbstractSelector.deregister`. */
  [invalidate](): void {
    this.#valid = false;
  }
}
