// Checks that the links of the README and docs/ lead to a file and a heading, and the README's to a published file.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";

const readConfig = (path: string) => JSON.parse(readFileSync(path, "utf8").replace(/^\s*\/\/.*$/gm, ""));
const PUBLISHED: Record<string, string[]> = {
  JSR: readConfig("deno.json").publish.include,
  // npm adds these two by itself.
  "the tarball": [...readConfig("package.json").files, "README.md", "LICENSE"],
};

const prose = (path: string) => readFileSync(path, "utf8").replace(/^ *```[^]*?^ *```/gm, "");

function anchors(path: string): string[] {
  const headings = Array.from(prose(path).matchAll(/^#+ (.*)/gm), ([, heading]) => heading);
  return headings.map((heading) => heading.toLowerCase().replace(/[^\p{L}\d _-]/gu, "").replaceAll(" ", "-"));
}

function fault(page: string, link: string): string | undefined {
  const [path, anchor] = link.split("#");
  const target = path === "" ? page : join(dirname(page), path);
  if (!existsSync(target)) return "there is no such file";
  if (anchor && target.endsWith(".md") && !anchors(target).includes(anchor)) return "there is no such heading";
  if (page !== "README.md") return;
  for (const [place, names] of Object.entries(PUBLISHED)) {
    if (!names.some((name) => `${target}/`.startsWith(`${name}/`))) return `it is not in ${place}`;
  }
}

const pages = [
  "README.md",
  ...readdirSync("docs").filter((name) => name.endsWith(".md")).map((name) => `docs/${name}`),
];
const faults: string[] = [];
let count = 0;
for (const page of pages) {
  const text = prose(page).replace(/`[^`\n]*`/g, "code");
  for (const [, link] of text.matchAll(/(?:\]\(|^\[.+\]: |\b(?:href|src|srcset)=")([^\s)"]+)/gm)) {
    if (/^\w+:/.test(link)) continue;
    count++;
    const reason = fault(page, link);
    if (reason) faults.push(`${page} links to ${link}, but ${reason}`);
  }
}
console.log(faults.join("\n") || `${count} links lead somewhere`);
process.exitCode = faults.length === 0 ? 0 : 1;
