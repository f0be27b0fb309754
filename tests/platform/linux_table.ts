// Compares a Linux table with the headers of glibc and musl.
import process from "node:process";
import { test } from "node:test";
import { assertEquals } from "#assert";
import { isLinux, needs, output } from "../support.ts";

/** musl comes without the kernel's own headers. */
const KERNEL_HEADERS = ["", "/x86_64-linux-gnu", "/aarch64-linux-gnu"].map((folder) =>
  `-idirafter/usr/include${folder}`
);

/** musl declares these as an int and padding, where glibc has the kernel's size_t. The bytes are the same. */
const PADDED_IN_MUSL = ["msg_iovlen", "msg_controllen", "cmsg_len"];
/** musl counts O_PATH into its mask, which is safe to use as glibc's. */
const WIDER_IN_MUSL = /^O_ACCMODE /;

/** One claim for every entry of the table, so that a new one cannot escape. */
function claims({ errno, constants, structs = {} }, musl) {
  const all = Object.entries({ ...errno, ...constants }).map(([name, value]) => `${name} == ${value}`);
  for (const [name, { size, ...members }] of Object.entries(structs)) {
    all.push(`sizeof(struct ${name}) == ${size}`);
    for (const [member, [offset, width]] of Object.entries(members)) {
      all.push(`offsetof(struct ${name}, ${member}) == ${offset}`);
      if (!(musl && PADDED_IN_MUSL.includes(member))) all.push(`sizeof((struct ${name}){}.${member}) == ${width}`);
    }
  }
  return all.map((claim) => musl && WIDER_IN_MUSL.test(claim) ? claim.replace("==", ">=") : claim);
}

/** Tests every entry of `tableOf(architecture)`. `headers` are names such as "sys/socket". */
export function testLinuxTable(title, tableOf, headers) {
  for (
    const [compiler, architecture] of [["gcc", process.arch], ["aarch64-linux-gnu-gcc", "arm64"], [
      "musl-gcc",
      process.arch,
    ]]
  ) {
    test(
      `${title} for Linux on ${architecture} agrees with ${compiler}`,
      isLinux ? needs(compiler) : { skip: true },
      () => {
        const input = "#define _GNU_SOURCE\n" + headers.map((header) => `#include <${header}.h>\n`).join("") +
          claims(tableOf(architecture), compiler === "musl-gcc").map((claim) =>
            `_Static_assert(${claim}, "${claim}");\n`
          ).join("");
        assertEquals(output([compiler, ...KERNEL_HEADERS, "-fsyntax-only", "-xc", "-"], { input }), "");
      },
    );
  }
}
