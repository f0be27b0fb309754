import { isIPv6 } from "node:net";
import { test } from "node:test";
import fc from "fast-check";
import { assert, assertEquals } from "#assert";
import { darwin, linux } from "../../ffi/abi/mod.ts";
import {
  decodeFields,
  descriptorsIn,
  encodeFields,
  intBytes,
  joinControl,
  splitControl,
} from "../../ffi/net/control.ts";
import { decodeSockaddr, encodeSockaddr } from "../../ffi/net/sockaddr.ts";
import { formatIp, parseIpv4, parseIpv6 } from "../../channels/net/ip_literal.ts";

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 7, numRuns: 1000 });
const abis = fc.constantFrom(linux, darwin);
const ip = (length) => fc.uint8Array({ minLength: length, maxLength: length });
const fds = fc.array(fc.nat(), { maxLength: 253 });

function encodeRights(fds, abi) {
  return joinControl(
    [{ level: abi.constants.SOL_SOCKET, type: abi.constants.SCM_RIGHTS, data: intBytes(...fds) }],
    abi,
  );
}

const decodeRights = (bytes, abi) => descriptorsIn(splitControl(bytes, abi), abi);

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
    assert(endpoint === null || !("ip" in endpoint) || [4, 16].includes(endpoint.ip.length));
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

test("macOS's control messages are decoded, and written as it reads them", () => {
  // As ip_savecontrol and ip6_savecontrol lay them out: a length, a level, a type and a padded payload.
  const ipv4 = intBytes(28, 0xffff, 2, 5, 0, 6, -1, 13, 0, 24, 9, 24, 0, 26, 3, 0, 0x0100007f, 13, 0, 27, 0xba);
  const fields = { interfaceIndex: 3, ttl: 9, trafficClass: 0xba }, local = Uint8Array.of(127, 0, 0, 1);
  const decode = (bytes) => decodeFields(splitControl(bytes, darwin), darwin);
  assertEquals(decode(ipv4), { ...fields, local, timestamp: 5_000_006_000n, undecoded: [] });
  const ipv6 = intBytes(32, 41, 46, 1, 2, 3, 4, 3, 16, 41, 47, 9, 16, 41, 36, 0xba);
  const fields6 = { ...fields, local: intBytes(1, 2, 3, 4) };
  assertEquals(decode(ipv6), { ...fields6, undecoded: [] });
  assertEquals(joinControl(encodeFields(fields6, true, darwin), darwin), ipv6);
  const source = encodeFields({ local, interfaceIndex: 3 }, false, darwin);
  assertEquals(joinControl(source, darwin), intBytes(24, 0, 26, 0, 0x0100007f, 0));
});

test("control messages of any length, cut or corrupted anywhere, are decoded or handed on", () => {
  const message = fc.record({
    level: fc.constantFrom(0, 1, 41, 0xffff),
    type: fc.constantFrom(1, 2, 8, 11, 24, 25, 26, 27, 29, 35, 36, 46, 47, 50, 52, 67, 99),
    data: fc.array(fc.constantFrom(0, 0, 1, 2, 10, 90, 255), { maxLength: 48, size: "max" }).map((bytes) =>
      Uint8Array.from(bytes)
    ),
  });
  check(
    abis,
    fc.array(message),
    fc.nat(400),
    fc.array(fc.tuple(fc.nat(200), fc.nat(255))),
    (abi, messages, cut, damage) => {
      const bytes = joinControl(messages, abi);
      assertEquals(splitControl(bytes, abi), messages.map((each) => ({ ...each })));
      for (const [at, byte] of damage) bytes[at] = byte;
      for (const each of [...messages, ...splitControl(bytes.subarray(0, cut), abi)]) {
        const { undecoded, ...fields } = decodeFields([each], abi);
        assertEquals(undecoded, Object.keys(fields).length > 0 ? [] : [{ ...each }]);
        for (const ip of [fields.local, fields.error?.offender?.ip]) assert(!ip || [4, 16].includes(ip.length));
      }
    },
  );
});
