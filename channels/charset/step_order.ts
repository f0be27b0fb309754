import { checkBoolean } from "../../spi/support/arguments.ts";
import { IllegalStateException } from "../../spi/exceptions/mod.ts";

/** Holds a coder to Java's order of calls: steps, steps at the end of the input, then flushes. */
export class StepOrder {
  #state: "coding" | "ended" | "flushed" = "coding";

  step(endOfInput: boolean): void {
    checkBoolean(endOfInput, "endOfInput");
    if (this.#state === "flushed" || (this.#state === "ended" && !endOfInput)) {
      throw new IllegalStateException("the input has ended: reset() the coder before giving it more");
    }
    this.#state = endOfInput ? "ended" : "coding";
  }

  flush(): void {
    if (this.#state === "coding") throw new IllegalStateException("flush() needs a step with endOfInput before it");
    this.#state = "flushed";
  }

  /** After the one-argument form, which is all the calls in one, unless it has no input. */
  whole(isEmpty: boolean): void {
    if (!isEmpty) this.#state = "flushed";
  }

  reset(): void {
    this.#state = "coding";
  }
}
