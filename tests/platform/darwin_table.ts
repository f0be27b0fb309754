// Compares a Darwin table with what Go's x/sys and x/net, and Rust's libc crate record, as Debian ships them.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { assertEquals } from "#assert";

const GO = "/usr/share/gocode/src/golang.org/x/sys/unix";
const GO_NET = "/usr/share/gocode/src/golang.org/x/net/ipv6/zsys_darwin.go";
const CRATES = "/usr/share/cargo/registry";
const crate = existsSync(CRATES) && readdirSync(CRATES).find((name) => /^libc-\d/.test(name));
const options = crate && existsSync(GO) && existsSync(GO_NET)
  ? {}
  : { skip: "needs golang-golang-x-{sys,net}-dev and librust-libc-dev" };

/** The most specific first. */
function rustSource(architecture) {
  const apple = [
    "bsd/apple/b64/" + (architecture === "x64" ? "x86_64" : "aarch64"),
    "bsd/apple/b64",
    "bsd/apple",
    "bsd",
    ".",
  ];
  const files = [...apple.map((folder) => `${folder}/mod.rs`), "align.rs"];
  return files.map((file) => readFileSync(`${CRATES}/${crate}/src/unix/${file}`, "utf8")).join("\n")
    .replace(/\/\/.*/g, "")
    // What is there for embedded systems, NetBSD, Android and the x32 ABI.
    .replace(/#\[cfg\(target_os = "(netbsd|android)"\)\]\s*pub \w+: [\w:]+/g, "")
    .replace(/if #\[cfg\(any\(target_os = "espidf"[^{]*\{[^}]*\}/g, "")
    .replace(/#\[cfg\(all\(target_arch = "x86_64", target_pointer_width = "32"\)\)\]\s*pub \w+: \w+,/g, "");
}

function goSource(architecture) {
  return ["zerrors", "ztypes"].map((kind) =>
    readFileSync(`${GO}/${kind}_darwin_${architecture === "x64" ? "amd64" : "arm64"}.go`, "utf8")
  ).join("\n");
}

function constantIn(go, rust, name) {
  const text = new RegExp(`^\\t${name}\\s*= (?:syscall\\.\\w+\\()?(-?\\w+)`, "m").exec(go)?.[1] ??
    new RegExp(`pub const ${name}: [^=]+= (-?\\w+);`).exec(rust)?.[1];
  return text?.startsWith("-") ? -Number(text.slice(1)) : Number(text);
}

const SCALARS = {
  c_char: 1,
  c_uchar: 1,
  c_short: 2,
  c_ushort: 2,
  c_int: 4,
  c_uint: 4,
  c_long: 8,
  c_ulong: 8,
  usize: 8,
  isize: 8,
};

/** Lays a Rust type out by C's rules. */
function layOut(rust, type) {
  type = type.trim().replace(/^(::|crate::)/, "");
  const scalar = type.startsWith("*") ? 8 : SCALARS[type] ?? /^[iu](\d+)$/.exec(type)?.[1] / 8;
  if (scalar) return { size: scalar, align: scalar };
  const array = /^\[(.+); (\d+)\]$/.exec(type);
  if (array) return ((item) => ({ size: item.size * array[2], align: item.align }))(layOut(rust, array[1]));
  const alias = new RegExp(`pub type ${type} = (.+);`).exec(rust);
  if (alias) return layOut(rust, alias[1]);
  const [, packed = 8, body] =
    new RegExp(`(?:packed\\((\\d)\\)\\)+\\]\\s*)?pub struct ${type} \\{([^}]*)\\}`).exec(rust) ?? [];
  if (!body) return {};
  const layout = { size: 0, align: 1, members: {} };
  for (const [, member, memberType] of body.matchAll(/(\w+): ([^,\n]+)/g)) {
    const { size, align: natural } = layOut(rust, memberType), align = Math.min(natural, packed);
    layout.members[member.replace("sa_sigaction", "sa_handler")] = [
      layout.size = Math.ceil(layout.size / align) * align,
      size,
    ];
    layout.size += size;
    layout.align = Math.max(layout.align, align);
  }
  layout.size = Math.ceil(layout.size / layout.align) * layout.align;
  return layout;
}

/** The structs that the crate lacks, restated for `layOut` from Go's text. */
function structsFromGo(go) {
  const net = readFileSync(GO_NET, "utf8");
  const arrays = (source, name) =>
    [...new RegExp(`type ${name} struct \\{([^}]*)`).exec(source)[1].matchAll(/\[(\d+)\]/g)].map(([, size]) => size);
  const [group, source] = arrays(net, "groupSourceReq");
  // An ioctl's number holds the size of its argument, and Go's IfreqMTU is a name and then an int.
  const ifreqSize = constantIn(go, "", "SIOCGIFMTU") >> 16 & 0x1fff,
    nameSize = constantIn(go, "", "IFNAMSIZ");
  return `
    pub struct ifreq { ifr_name: [u8; ${nameSize}], ifr_mtu: i32, rest: [u8; ${ifreqSize - nameSize - 4}], }
    pub struct ifreq_ifr_flags { ifr_name: [u8; ${nameSize}], ifr_flags: c_short, }
    pub struct ifreq_ifr_addr { ifr_name: [u8; ${nameSize}], ifr_addr: sockaddr, }
    pub struct group_req { gr_interface: u32, gr_group: [u8; ${arrays(net, "groupReq")[0]}], }
    pub struct group_source_req { gsr_interface: u32, gsr_group: [u8; ${group}], gsr_source: [u8; ${source}], }`;
}

/** Tests every entry of `tableOf(architecture)`. `restated` is Rust text for what neither source has. */
export function testDarwinTable(title, tableOf, restated = "") {
  for (const architecture of ["x64", "arm64"]) {
    test(
      `every Darwin constant, size and offset of ${title} on ${architecture} agrees with an independent source`,
      options,
      () => {
        const go = goSource(architecture), rust = rustSource(architecture) + structsFromGo(go) + restated;
        const { errno, constants, structs = {} } = tableOf(architecture), wrong = [];
        const compare = (name, ours, theirs) =>
          String(ours) === String(theirs) || wrong.push(`${name}: ${ours}, not ${theirs}`);
        for (const [name, value] of Object.entries({ ...errno, ...constants })) {
          compare(name, value, constantIn(go, rust, name));
        }
        for (const [name, { size, ...members }] of Object.entries(structs)) {
          const theirs = layOut(rust, name);
          compare(name, size, theirs.size);
          for (const [member, field] of Object.entries(members)) {
            // Each further member of a union is restated as a struct of its own.
            const place = theirs.members?.[member] ?? layOut(rust, `${name}_${member}`).members?.[member];
            compare(`${name}.${member}`, field, place);
          }
        }
        assertEquals(wrong, []);
      },
    );
  }
}
