import { checkInstance, wrongArgument } from "./support/arguments.ts";
import { NamedConstant } from "./named_constant.ts";

/** The unit of a timeout. */
export class TimeUnit extends NamedConstant<"TimeUnit"> {
  /** Billionths of a second. */
  static readonly NANOSECONDS: TimeUnit = new TimeUnit("NANOSECONDS", 1);
  /** Millionths of a second. */
  static readonly MICROSECONDS: TimeUnit = new TimeUnit("MICROSECONDS", 1e3);
  /** Thousandths of a second. */
  static readonly MILLISECONDS: TimeUnit = new TimeUnit("MILLISECONDS", 1e6);
  /** Seconds. */
  static readonly SECONDS: TimeUnit = new TimeUnit("SECONDS", 1e9);
  /** Minutes. */
  static readonly MINUTES: TimeUnit = new TimeUnit("MINUTES", 60e9);
  /** Hours. */
  static readonly HOURS: TimeUnit = new TimeUnit("HOURS", 3600e9);
  /** Days of 24 hours. */
  static readonly DAYS: TimeUnit = new TimeUnit("DAYS", 86400e9);

  readonly #nanoseconds: number;

  private constructor(name: string, nanoseconds: number) {
    super(name);
    this.#nanoseconds = nanoseconds;
  }

  /** `duration` of this unit in milliseconds, with any fraction kept. */
  toMillis(duration: number): number {
    if (typeof duration !== "number" || Number.isNaN(duration)) throw wrongArgument(duration, "duration", "a number");
    return duration * this.#nanoseconds / 1e6;
  }
}

/** A checked timeout and unit as whole milliseconds, rounded up; 0 for any that is not positive. */
export function millisecondsOf(timeout: unknown, unit: unknown): number {
  return Math.max(0, Math.ceil(checkInstance<TimeUnit>(unit, TimeUnit, "unit").toMillis(timeout as number)));
}
