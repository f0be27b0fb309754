import { printAsString } from "./support/inspect.ts";

/** The base of the classes that stand for Java's enums. */
export abstract class NamedConstant<Kind extends string> {
  /** Never set: it keeps one class's constants from passing for another's. */
  declare protected readonly kind?: Kind;
  readonly #name: string;

  static {
    printAsString(this);
  }

  /** Creates a constant. */
  protected constructor(name: string) {
    this.#name = name;
  }

  /** The constant's name. */
  name(): string {
    return this.#name;
  }

  /** The constant's name. */
  toString(): string {
    return this.#name;
  }
}
