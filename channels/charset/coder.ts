import { checkInstance, wrongArgument } from "../../spi/support/arguments.ts";
import { IllegalArgumentException } from "../../spi/exceptions/mod.ts";
import { NamedConstant } from "../../spi/named_constant.ts";
import { markCopy } from "../../spi/support/copies.ts";
import type { Charset } from "./charset.ts";

/** What a coder does about bad input. */
export class CodingErrorAction extends NamedConstant<"CodingErrorAction"> {
  /** Throws. The default. */
  static readonly REPORT: CodingErrorAction = new CodingErrorAction("REPORT");
  /** Puts the replacement in its place. */
  static readonly REPLACE: CodingErrorAction = new CodingErrorAction("REPLACE");
  /** Drops it. */
  static readonly IGNORE: CodingErrorAction = new CodingErrorAction("IGNORE");
}

/** The settings that decoders and encoders share. */
export abstract class CharsetCoder {
  readonly #charset: Charset;
  #malformed = CodingErrorAction.REPORT;
  #unmappable = CodingErrorAction.REPORT;

  static {
    markCopy(this);
  }

  /** Use the charset's `newDecoder` or `newEncoder`. */
  constructor(charset: Charset) {
    if (typeof charset?.newDecoder !== "function") throw wrongArgument(charset, "charset", "a Charset");
    this.#charset = charset;
  }

  /** The charset. */
  charset(): Charset {
    return this.#charset;
  }

  /** What is done about input that is not legal. */
  malformedInputAction(): CodingErrorAction {
    return this.#malformed;
  }

  /** Sets what is done about input that is not legal. */
  onMalformedInput(action: CodingErrorAction): this {
    this.#malformed = checkAction(action);
    return this;
  }

  /** What is done about input that has no equivalent. */
  unmappableCharacterAction(): CodingErrorAction {
    return this.#unmappable;
  }

  /** Sets what is done about input that has no equivalent. */
  onUnmappableCharacter(action: CodingErrorAction): this {
    this.#unmappable = checkAction(action);
    return this;
  }
}

function checkAction(action: CodingErrorAction): CodingErrorAction {
  if (action === null) throw new IllegalArgumentException("action must be a CodingErrorAction, not null");
  return checkInstance<CodingErrorAction>(action, CodingErrorAction, "action");
}
