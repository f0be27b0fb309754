interface Region {
  position(): number;
  size(): number;
}

/** The regions that this thread has claimed in one file. Only those of size 0 may have bytes in common with others. */
export class LockTable<Claim extends Region> {
  /** In order. */
  readonly #sized: Claim[] = [];
  readonly #unsized = new Set<Claim>();

  isEmpty(): boolean {
    return this.#sized.length === 0 && this.#unsized.size === 0;
  }

  /** Without one, no claim has a byte in common with another. */
  hasUnsized(): boolean {
    return this.#unsized.size > 0;
  }

  add(claim: Claim): void {
    if (claim.size() === 0) this.#unsized.add(claim);
    else this.#sized.splice(this.#firstEndingAfter(claim.position()), 0, claim);
  }

  delete(claim: Claim): void {
    const index = this.#firstEndingAfter(claim.position());
    if (this.#sized[index] === claim) this.#sized.splice(index, 1);
    else this.#unsized.delete(claim);
  }

  /** The claims that reach into a range, and all of size 0. */
  around(start: number, end: number): Claim[] {
    const claims = [...this.#unsized];
    for (let index = this.#firstEndingAfter(start); index < this.#sized.length; index++) {
      if (this.#sized[index].position() >= end) break;
      claims.push(this.#sized[index]);
    }
    return claims;
  }

  #firstEndingAfter(position: number): number {
    let low = 0;
    let high = this.#sized.length;
    while (low < high) {
      const middle = low + high >> 1;
      const claim = this.#sized[middle];
      if (claim.position() + claim.size() > position) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
