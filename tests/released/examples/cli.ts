// What the examples share: arguments, --help and exit codes (2 for bad usage, 1 for failed I/O).
import process from "node:process";
import { parseArgs } from "node:util";
import { type InetSocketAddress, IOException, type NetworkChannel, UnresolvedAddressException } from "../mod.ts";

export class UsageError extends Error {}

/** Runs a tool. Each of `defaults` is an option, and a flag if it is a boolean. It takes `mostOperands` operands at most. */
export async function runTool<Options extends Record<string, string | boolean>>(
  usage: string,
  defaults: Options,
  mostOperands: number,
  main: (options: Options, operands: string[]) => unknown,
): Promise<void> {
  try {
    const options = Object.fromEntries(
      Object.entries({ help: false, ...defaults })
        .map(([name, value]) => [name, { type: typeof value as "string" | "boolean", default: value }]),
    );
    const { values, positionals } = parseArgs({ args: process.argv.slice(2), options, allowPositionals: true });
    if (values.help) console.log(usage);
    else if (positionals.length > mostOperands) throw new UsageError(`unexpected "${positionals[mostOperands]}"`);
    else await main(values as Options, positionals);
  } catch (error) {
    const misuse = error instanceof UsageError || (error as { code?: string }).code?.startsWith("ERR_PARSE_ARGS");
    if (!misuse && !(error instanceof IOException || error instanceof UnresolvedAddressException)) throw error;
    console.error((error as Error).message + (misuse ? `\n\n${usage}` : ""));
    process.exit(misuse ? 2 : 1);
  }
}

export function parseInteger(text: string | undefined, name: string, min: number, max: number): number {
  if (/^\d+$/.test(text ?? "") && Number(text) >= min && Number(text) <= max) return Number(text);
  throw new UsageError(`${name} must be a number from ${min} to ${max}, not ${text ?? "missing"}`);
}

export function parsePort(text: string | undefined): number {
  return parseInteger(text, "the port", 0, 65535);
}

export function announce(channel: NetworkChannel): void {
  const address = channel.getLocalAddress() as InetSocketAddress;
  console.log(`listening on ${address.getHostString()}:${address.getPort()}`);
}
