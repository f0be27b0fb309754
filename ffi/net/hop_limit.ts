import { bind } from "../libc.ts";
import { toCString } from "../memory.ts";

const libc = bind({
  sysctlbyname: {
    parameters: [/* name */ "buffer", /* oldp */ "buffer", /* oldlenp */ "buffer", /* newp */ "long", "long"],
  },
});

/** macOS: the hop limit of an IPv6 socket that has none of its own. */
export function defaultHopLimit(): number {
  const value = new Int32Array(new ArrayBuffer(4));
  const size = Uint8Array.of(value.byteLength, 0, 0, 0, 0, 0, 0, 0);
  return libc.sysctlbyname(toCString("net.inet6.ip6.hlim"), new Uint8Array(value.buffer), size, 0, 0) || value[0];
}
