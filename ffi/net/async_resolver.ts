/** Name look-ups on the runtime's own thread pool. Each way ends in getaddrinfo(3), so the answers are those of `resolve`. */
import { host } from "../abi/host.ts";
import { errnoText } from "../errno.ts";
import { allocateBlock, freeBlock } from "../heap.ts";
import { Struct, toCString } from "../memory.ts";
import { debug } from "../runtime/debug.ts";
import { builtinModule } from "../runtime/process.ts";
import { callInDenoPool } from "../thread/deno_pool.ts";
import { callOnHelper } from "../thread/helper_calls.ts";
import { collect, hints, resolve } from "./resolver.ts";
import type { IpSocketName } from "./sockaddr.ts";

type LookUp = (name: string, options: object) => Promise<{ address: string }[]>;

declare const Bun: { dns: { lookup: LookUp } };

const POINTER_SIZE = 8;

/** A host's addresses, or the reason for having none. */
export async function resolveAsync(name: string): Promise<IpSocketName[] | string> {
  // Deno's node:dns would need --allow-net.
  if (host.runtime === "deno") return await resolveWith(callInDenoPool, name);
  let found;
  try {
    found = await (host.runtime === "bun"
      ? Bun.dns.lookup(name, { backend: "libc" })
      : builtinModule<{ lookup: LookUp }>("node:dns/promises")!.lookup(name, { all: true, order: "verbatim" }));
  } catch (error) {
    const { code, message } = error as { code?: string; message: string };
    if (code !== "ERR_ACCESS_DENIED") return message;
    debug("looks names up on a helper thread, because Node's permissions deny node:dns");
    return await resolveWith(async (symbol, values) => (await callOnHelper(symbol, values)).result, name);
  }
  // These are literals, which are parsed without a look-up.
  return found.map(({ address }) => resolve(address)).filter((result) => typeof result !== "string").flat();
}

/** The arguments lie in one block: room for the result, then the hints, then the name. */
async function resolveWith(
  call: (symbol: string, values: number[]) => Promise<number>,
  name: string,
): Promise<IpSocketName[] | string> {
  const [request, text] = [hints(), toCString(name)];
  const textOffset = POINTER_SIZE + request.length;
  const block = allocateBlock(textOffset + text.length);
  if (typeof block === "number") return errnoText(-block);
  try {
    const { address, bytes } = block;
    bytes.set(request, POINTER_SIZE);
    bytes.set(text, textOffset);
    const code = await call("getaddrinfo", [address + textOffset, 0, address + POINTER_SIZE, address]);
    return collect(code, new Struct(bytes.slice(0, POINTER_SIZE)));
  } finally {
    freeBlock(block);
  }
}
