import { abi, C, E } from "../abi/mod.ts";
import { close } from "../descriptor.ts";
import { openFile } from "../file/file.ts";
import { fileCalls } from "../io.ts";

let enabled: boolean | undefined;

/**
 * False if no interface had an IPv6 address when first asked. With `disable_ipv6` set, Linux still opens IPv6
 * sockets, which then reach nothing. Java reads the same file.
 */
export function isIpv6Enabled(): boolean {
  if (abi.os !== "linux") return true;
  if (enabled !== undefined) return enabled;
  const fd = openFile("/proc/net/if_inet6", C.O_RDONLY, 0);
  // Without the file, or a descriptor to spare, `socket` has the last word.
  if (fd === -E.EMFILE || fd === -E.ENFILE) return true;
  if (fd < 0) return enabled = true;
  enabled = fileCalls.read(fd, new Uint8Array(1), 0, 1) !== 0;
  close(fd);
  return enabled;
}
