/** The keys of an options object, where a misspelt one would silently pick the default. */
import { IllegalArgumentException } from "../exceptions/mod.ts";
import { describe, wrongArgument } from "./arguments.ts";

/** Words that people write for an option, in lower case, each with the option's name. */
export type Synonyms = Readonly<Record<string, string>>;

/** Shorter names, such as "gso" and "gro", are one slip away from too many others. */
const SHORTEST_GUESSED = 4;

/** Whether one letter added, dropped, changed or swapped with its neighbour turns `a` into `b`. */
function oneSlipApart(a: string, b: string): boolean {
  if (Math.abs(a.length - b.length) > 1) return false;
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  const swapped = a[at] === b[at + 1] && a[at + 1] === b[at] && a.slice(at + 2) === b.slice(at + 2);
  return swapped || a.slice(at + 1) === b.slice(at + 1) || a.slice(at + 1) === b.slice(at) ||
    a.slice(at) === b.slice(at + 1);
}

function intendedKey(key: string, known: readonly string[], synonyms?: Synonyms): string | undefined {
  const word = key.toLowerCase().replace(/[-_ ]/g, "");
  if (synonyms && Object.hasOwn(synonyms, word)) return synonyms[word];
  return known.find((name) => name.toLowerCase() === word) ??
    known.find((name) => name.length >= SHORTEST_GUESSED && oneSlipApart(name.toLowerCase(), word));
}

/** Refuses anything but undefined, or an object that has only `known` keys. */
export function checkOptions<Options extends object | undefined>(
  options: Options,
  known: readonly string[],
  synonyms?: Synonyms,
): Options {
  if (options === undefined) return options;
  if (typeof options !== "object" || options === null) throw wrongArgument(options, "options", "an object");
  const values = options as Record<string, unknown>;
  for (const key in values) {
    if (known.includes(key) || values[key] === undefined) continue;
    const intended = intendedKey(key, known, synonyms);
    const advice = intended ? `did you mean "${intended}"?` : `the keys are ${known.join(", ")}`;
    throw new IllegalArgumentException(`unknown key ${describe(key)}: ${advice}`);
  }
  return options;
}

/**
 * For an object that may serve other ends too, such as a configuration: refuses only a key that looks meant for a
 * `known` one which is missing.
 */
export function refuseNearMisses(options: object, known: readonly string[], synonyms?: Synonyms): void {
  const values = options as Record<string, unknown>;
  for (const key in values) {
    if (known.includes(key)) continue;
    const intended = intendedKey(key, known, synonyms);
    if (intended && values[intended] === undefined && values[key] !== undefined) {
      throw new IllegalArgumentException(`unknown key ${describe(key)}: did you mean "${intended}"?`);
    }
  }
}
