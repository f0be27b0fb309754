/** The text forms of IP addresses. */

/** One to four decimal parts, of which the last fills the rest, as in "127.1". */
export function parseIpv4(text: string): Uint8Array | null {
  if (text.length > 15 || !/^\d+(\.\d+){0,3}$/.test(text)) return null;
  const parts = text.split(".").map(Number);
  const last = parts.pop()!;
  if (parts.some((part) => part > 255) || last >= 256 ** (4 - parts.length)) return null;
  const bytes = new Uint8Array(4);
  new DataView(bytes.buffer).setUint32(0, last);
  bytes.set(parts);
  return bytes;
}

/** Without brackets or scope. */
export function parseIpv6(text: string): Uint8Array | null {
  const halves = text.split("::").map((half, index, all) => parseGroups(half, index === all.length - 1));
  const [head, tail = []] = halves;
  if (halves.length > 2 || !head || !tail) return null;
  const length = head.length + tail.length;
  if (halves.length === 1 ? length !== 16 : length >= 16) return null;
  const bytes = new Uint8Array(16);
  bytes.set(head);
  bytes.set(tail, 16 - tail.length);
  return bytes;
}

function parseGroups(text: string, isLast: boolean): number[] | null {
  const bytes: number[] = [];
  const groups = text === "" ? [] : text.split(":");
  for (const [index, group] of groups.entries()) {
    const ipv4 = isLast && index === groups.length - 1 && group.split(".").length === 4 && parseIpv4(group);
    if (ipv4) bytes.push(...ipv4);
    else if (/^0*[\da-f]{1,4}$/i.test(group)) bytes.push(parseInt(group, 16) >> 8, parseInt(group, 16) & 0xff);
    else return null;
  }
  return bytes;
}

export function formatIp(bytes: readonly number[]): string {
  if (bytes.length === 4) return bytes.join(".");
  return Array.from({ length: 8 }, (_, i) => (bytes[2 * i] << 8 | bytes[2 * i + 1]).toString(16)).join(":");
}

/** RFC 5952: "::" stands for the first of the longest runs of zero groups, if that has two or more. */
export function formatShortIp(bytes: readonly number[]): string {
  const full = formatIp(bytes);
  const [longest] = [...full.matchAll(/\b0(:0)+\b/g)].sort((a, b) => b[0].length - a[0].length);
  if (!longest) return full;
  return `${full.slice(0, longest.index) || ":"}${full.slice(longest.index + longest[0].length) || ":"}`;
}
