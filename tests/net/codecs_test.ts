import { isIPv6 } from "node:net";
import { test } from "node:test";
import fc from "fast-check";
import { assert, assertEquals } from "#assert";
import { darwin, linux } from "../../ffi/abi/mod.ts";
import { decodeRights, encodeRights } from "../../ffi/net/message.ts";
import { decodeSockaddr, encodeSockaddr } from "../../ffi/net/sockaddr.ts";
import { formatIp, parseIpv4, parseIpv6 } from "../../channels/net/ip_literal.ts";

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 7, numRuns: 1000 });
const abis = fc.constantFrom(linux, darwin);
const ip = (length) => fc.uint8Array({ minLength: length, maxLength: length });
const fds = fc.array(fc.nat(), { maxLength: 253 });

test("control data has each platform's layout", () => {
  assertEquals([...new Int32Array(encodeRights([7], linux).buffer)], [20, 0, 1, 1, 7, 0]);
  assertEquals([...new Int32Array(encodeRights([7], darwin).buffer)], [16, 0xffff, 1, 7]);
});

test("control data cut anywhere yields exactly the descriptors that are whole", () => {
  check(abis, fds, fds, fc.nat(200), (abi, first, second, cut) => {
    const [head, tail] = [encodeRights(first, abi), encodeRights(second, abi)];
    const whole = Math.max(0, Math.floor((cut - abi.structs.cmsghdr.size) / 4));
    const bytes = Uint8Array.of(...head, ...tail.subarray(0, cut));
    assertEquals(decodeRights(bytes, abi), [...first, ...second.slice(0, whole)]);
  });
});

test("corrupt control data and addresses are read within their bounds", () => {
  const noise = fc.array(fc.constantFrom(0, 0, 0, 1, 1, 2, 10, 16, 20, 30, 255), { size: "medium" });
  check(abis, noise, (abi, bytes) => {
    assert(decodeRights(Uint8Array.from(bytes), abi).length * 4 <= bytes.length);
    const endpoint = decodeSockaddr(Uint8Array.from(bytes), abi);
    assert(endpoint === null || "path" in endpoint || [4, 16].includes(endpoint.ip.length));
  });
});

test("socket addresses survive each platform's sockaddr", () => {
  const port = fc.nat(65535);
  const endpoints = fc.oneof(
    fc.record({ ip: ip(4), port, scope: fc.constant(0) }),
    fc.record({ ip: ip(16), port, scope: fc.nat() }),
    fc.record({ path: fc.string({ minLength: 1, maxLength: 103 }) }),
  );
  check(abis, endpoints, (abi, value) => assertEquals(decodeSockaddr(encodeSockaddr(value, abi), abi), { ...value }));
  assertEquals(encodeSockaddr({ path: "x".repeat(104) }, darwin), null);
});

test("IP literals parse as the runtime has them", () => {
  check(ip(4), (bytes) => assertEquals(parseIpv4(formatIp(bytes)), bytes));
  const canonical = (text) => isIPv6(text) ? new URL(`x://[${text}]`).host : null;
  const pieces = fc.array(fc.constantFrom("1:", "1:", "ab:", "0:", ":", "::", "f:", "g:"), { maxLength: 9 });
  check(pieces, fc.constantFrom("", "1", "ffff", "1.2.3.4"), (head, last) => {
    const text = head.join("") + last;
    const parsed = parseIpv6(text);
    // Bun's URL parser refuses some valid addresses with a dotted end.
    assertEquals(
      parsed && canonical(formatIp(parsed)),
      canonical(text.replace(/(^|:)1\.2\.3\.4$/, "$01102:304")),
      text,
    );
  });
});
