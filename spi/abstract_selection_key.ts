import { SelectionKey } from "./selection_key.ts";

/** The protected half of `AbstractSelector`, which Java reaches because it is in the same package. */
interface KeyOwner {
  cancelledKeys(): Set<SelectionKey>;
}

/** For `AbstractSelector.deregister`. */
export let invalidate: (key: AbstractSelectionKey) => void;

/** The base of selection keys. It keeps validity, and tells an `AbstractSelector` of a cancellation. */
export abstract class AbstractSelectionKey<Attachment = unknown> extends SelectionKey<Attachment> {
  #valid = true;

  static {
    invalidate = (key) => {
      key.#valid = false;
    };
  }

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
}
