export class Timer {
  /** On the clock of `now()`. */
  readonly deadline: number;
  /** Must not throw. */
  readonly task: () => void;
  readonly keepsAlive: boolean;
  /** Its place in the heap, or -1. */
  index = -1;

  constructor(deadline: number, task: () => void, keepsAlive: boolean) {
    this.deadline = deadline;
    this.task = task;
    this.keepsAlive = keepsAlive;
  }
}

/** A binary heap, with the earliest deadline first. */
export class TimerHeap {
  readonly #timers: Timer[] = [];

  first(): Timer | undefined {
    return this.#timers.at(0);
  }

  add(timer: Timer): void {
    this.#settle(timer, this.#timers.push(timer) - 1);
  }

  remove(timer: Timer): void {
    const last = this.#timers.pop()!;
    if (last !== timer) this.#settle(last, timer.index);
    timer.index = -1;
  }

  /** Puts `timer` where it belongs, starting from a gap at `index`. */
  #settle(timer: Timer, index: number): void {
    const timers = this.#timers;
    while (index > 0 && timers[index - 1 >> 1].deadline > timer.deadline) {
      this.#place(timers[index - 1 >> 1], index);
      index = index - 1 >> 1;
    }
    for (let child = 2 * index + 1; child < timers.length; child = 2 * index + 1) {
      if (child + 1 < timers.length && timers[child + 1].deadline < timers[child].deadline) child++;
      if (timers[child].deadline >= timer.deadline) break;
      this.#place(timers[child], index);
      index = child;
    }
    this.#place(timer, index);
  }

  #place(timer: Timer, index: number): void {
    this.#timers[index] = timer;
    timer.index = index;
  }
}
