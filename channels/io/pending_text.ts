/**
 * A copy of a slice. The engines make a slice point into the string that it was cut from, so a line that is kept would
 * keep its whole chunk. Trimming makes them write the joined string out, although there is nothing to trim.
 */
function detach(slice: string): string {
  return `.${slice}`.trimStart().slice(1);
}

/** Text that has been decoded and not yet read, which is taken by the line or by the code unit. */
export class PendingText {
  /** The start of a line, from pieces that have been searched for its end in vain. */
  #head = "";
  #text = "";
  #at = 0;
  /** Where the next LF and CR are, or the text's length for none. Stale when below `#at`. */
  #lineFeed = -1;
  #return = -1;
  /** The last line ended in CR, so an LF that comes next is part of that ending. */
  #afterReturn = false;

  get length(): number {
    return this.#head.length + this.#text.length - this.#at;
  }

  add(text: string): void {
    if (text === "") return;
    const rest = this.#at === 0 ? this.#text : this.#text.slice(this.#at);
    const searched = Math.min(this.#lineFeed, this.#return) === this.#text.length;
    if (searched) this.#head += rest;
    this.#replace(searched ? text : rest + text);
    if (this.#afterReturn && text[0] === "\n") this.#at = 1;
    this.#afterReturn = false;
  }

  /** The next line without its LF, CR or CRLF, or null if none has ended. */
  takeLine(): string | null {
    const text = this.#text;
    const start = this.#at;
    if (this.#lineFeed < start) this.#lineFeed = this.#find("\n");
    if (this.#return < start) this.#return = this.#find("\r");
    const end = Math.min(this.#lineFeed, this.#return);
    if (end === text.length) return null;
    this.#at = end + 1;
    if (end === this.#return) {
      if (this.#at === text.length) this.#afterReturn = true;
      else if (this.#at === this.#lineFeed) this.#at++;
    }
    const line = detach(this.#head + text.slice(start, end));
    this.#head = "";
    return line;
  }

  /** Up to `length` code units. */
  take(length: number): string {
    if (this.#head !== "") this.#replace(this.#head + this.#text.slice(this.#at));
    this.#head = "";
    const text = this.#text.slice(this.#at, this.#at + length);
    this.#at += text.length;
    return text.length === this.#text.length ? text : detach(text);
  }

  /** All of it, which stays. */
  peek(): string {
    return this.#head + this.#text.slice(this.#at);
  }

  #replace(text: string): void {
    this.#text = text;
    this.#at = 0;
    this.#lineFeed = this.#return = -1;
  }

  #find(end: string): number {
    const index = this.#text.indexOf(end, this.#at);
    return index < 0 ? this.#text.length : index;
  }
}
