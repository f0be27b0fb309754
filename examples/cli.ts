// What the examples share: arguments, --help and exit codes.
import process from "node:process";
import { parseArgs } from "node:util";
import {
  InetSocketAddress,
  IOException,
  type NetworkChannel,
  UnresolvedAddressException,
  UnsupportedOperationException,
} from "../mod.ts";

export class UsageError extends Error {}

/** What is reported in one line. Anything else is a bug, and keeps its stack. */
const FAILURES = [IOException, UnresolvedAddressException, UnsupportedOperationException];

/** The options for `parseArgs`. A short flag exists because the usage text shows it, as in "-l, --listen". */
function declare(usage: string, defaults: Record<string, string | boolean>) {
  const shown = Array.from(
    `-h, --help ${usage}`.matchAll(/-(\w), --([\w-]+)/g),
    ([, short, name]) => ({ short, name }),
  );
  return Object.fromEntries(
    Object.entries({ ...defaults, help: false }).map(([name, value]) => {
      const short = shown.find((flag) => flag.name === name)?.short;
      return [name, { type: typeof value as "string" | "boolean", default: value, ...short && { short } }];
    }),
  );
}

/**
 * Runs a tool. Each of `defaults` is an option, and a flag if it is a boolean. It takes `mostOperands` operands at most.
 * Bad usage exits with 2, and failed I/O with `failureCode`.
 */
export async function runTool<Options extends Record<string, string | boolean>>(
  usage: string,
  defaults: Options,
  mostOperands: number,
  main: (options: Options, operands: string[]) => unknown,
  failureCode = 1,
): Promise<void> {
  try {
    const options = declare(usage, defaults);
    const { values, positionals } = parseArgs({ args: process.argv.slice(2), options, allowPositionals: true });
    if (values.help) console.log(usage);
    else if (positionals.length > mostOperands) throw new UsageError(`unexpected "${positionals[mostOperands]}"`);
    else await main(values as Options, positionals);
  } catch (error) {
    if (!(error instanceof Error)) throw error;
    const misuse = error instanceof UsageError || ("code" in error && String(error.code).startsWith("ERR_PARSE_ARGS"));
    if (!misuse && !FAILURES.some((type) => error instanceof type)) throw error;
    console.error(error.message + (misuse ? `\n\n${usage}` : ""));
    process.exit(misuse ? 2 : failureCode);
  }
}

/** A positive number of seconds, which may have a fraction, as milliseconds. */
export function parseSeconds(text: string, name: string): number {
  if (/^\d*\.?\d+$/.test(text) && Number(text) > 0) return Number(text) * 1000;
  throw new UsageError(`${name} must be a positive number of seconds, not ${text}`);
}

export function parseInteger(text: string | undefined, name: string, min: number, max: number): number {
  if (/^\d+$/.test(text ?? "") && Number(text) >= min && Number(text) <= max) return Number(text);
  throw new UsageError(`${name} must be a number from ${min} to ${max}, not ${text ?? "missing"}`);
}

/** The port of a server that is given none. On macOS, AirPlay may have it. */
export const DEFAULT_PORT = "7000";

export function parsePort(text: string | undefined): number {
  return parseInteger(text, "the port", 0, 65535);
}

export function announce(channel: Pick<NetworkChannel, "getLocalAddress">): void {
  const address = channel.getLocalAddress();
  const where = address instanceof InetSocketAddress ? `${address.getHostString()}:${address.port}` : address;
  console.log(`listening on ${where}`);
}
