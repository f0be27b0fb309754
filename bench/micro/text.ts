// Short strings to and from UTF-8, and files of lines. Each contender has a loop of its own, to be optimized alone.
import { strictEqual } from "node:assert";
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { closeSync, createReadStream, openSync, rmSync, statSync, writeFileSync, writeSync } from "node:fs";
import process from "node:process";
import { createInterface } from "node:readline";
import { ByteBuffer, Channels, FileChannel, StandardCharsets, StandardOpenOption } from "../../mod.ts";
import { cache } from "../harness.ts";
import { measure, race } from "./race.ts";

const { UTF_8 } = StandardCharsets;
const path = `${cache}lines-${process.pid}`;

/** Of 30 bytes each. Every fourth is not ASCII. */
const TEXTS = [
  "GET /index.html HTTP/1.1 200 a",
  "the quick brown fox jumps over",
  "user:1000:session = 7f3a9c01be",
  "Grüße aus Köln, 12 € each",
];
const LINES = TEXTS.map((text) => text + "\n");
const ENCODED = TEXTS.map((text) => new TextEncoder().encode(text));
const lengthOf = (count: number) => count / TEXTS.length * TEXTS.join("").length;

function decode() {
  const buffers = ENCODED.map((bytes) => ByteBuffer.wrap(bytes));
  const decoder = new TextDecoder();
  return race(40_000, {
    "nio decode"(count) {
      let length = 0;
      for (let i = 0; i < count; i++) length += UTF_8.decode(buffers[i & 3].clear()).length;
      strictEqual(length, lengthOf(count));
    },
    "nio getString"(count) {
      let length = 0;
      for (let i = 0; i < count; i++) length += buffers[i & 3].clear().getString(30).length;
      strictEqual(length, lengthOf(count));
    },
    TextDecoder(count) {
      let length = 0;
      for (let i = 0; i < count; i++) length += decoder.decode(ENCODED[i & 3]).length;
      strictEqual(length, lengthOf(count));
    },
  });
}

function encode() {
  const target = ByteBuffer.allocate(64);
  return race(40_000, {
    "nio encode"(count) {
      let length = 0;
      for (let i = 0; i < count; i++) length += UTF_8.encode(TEXTS[i & 3]).remaining();
      strictEqual(length, count * 30);
    },
    "nio putString"(count) {
      let length = 0;
      for (let i = 0; i < count; i++) length += target.clear().putString(TEXTS[i & 3]).position();
      strictEqual(length, count * 30);
    },
    "Buffer.from"(count) {
      let length = 0;
      for (let i = 0; i < count; i++) length += ByteBuffer.wrap(Buffer.from(TEXTS[i & 3])).remaining();
      strictEqual(length, count * 30);
    },
  });
}

function writeLines() {
  writeFileSync(path, "");
  return race(40_000, {
    "nio Writer"(count) {
      const writer = Channels.newWriter(FileChannel.open(path, StandardOpenOption.WRITE), UTF_8);
      for (let i = 0; i < count; i++) writer.write(LINES[i & 3]);
      writer.close();
      strictEqual(statSync(path).size, count * 31);
    },
    "Buffer.from"(count) {
      const fd = openSync(path, "r+");
      const pending = Buffer.alloc(8192);
      let used = 0;
      for (let i = 0; i < count; i++) {
        const bytes = Buffer.from(LINES[i & 3]);
        if (used + bytes.length > pending.length) used -= writeSync(fd, pending, 0, used);
        pending.set(bytes, used);
        used += bytes.length;
      }
      writeSync(fd, pending, 0, used);
      closeSync(fd);
    },
  });
}

function readLines() {
  const COUNT = 100_000;
  writeFileSync(path, LINES.join("").repeat(COUNT / LINES.length));
  const lines = () => createInterface({ input: createReadStream(path), crlfDelay: Infinity });
  return race(COUNT, {
    "nio Reader"() {
      using reader = Channels.newReader(FileChannel.open(path), UTF_8);
      let length = 0;
      for (let line; (line = reader.readLine()) !== null;) length += line.length;
      strictEqual(length, lengthOf(COUNT));
    },
    async "nio Channels.lines"() {
      using file = FileChannel.open(path);
      let length = 0;
      for await (const line of Channels.lines(file)) length += line.length;
      strictEqual(length, lengthOf(COUNT));
    },
    async "node:readline, events"() {
      let length = 0;
      await once(lines().on("line", (line) => length += line.length), "close");
      strictEqual(length, lengthOf(COUNT));
    },
    async "node:readline, for await"() {
      let length = 0;
      for await (const line of lines()) length += line.length;
      strictEqual(length, lengthOf(COUNT));
    },
  });
}

process.on("exit", () => rmSync(path, { force: true }));
await measure({ decode, encode, writeLines, readLines });
