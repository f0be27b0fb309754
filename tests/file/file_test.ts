import { readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import fc from "fast-check";
import { assert, assertEquals, assertStringIncludes, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { connection } from "../select/fixtures.ts";
import { isLinux, isolated, needs, openDescriptors, output, temporaryDirectory } from "../support.ts";

const { ByteBuffer, FileChannel, StandardOpenOption: { APPEND, CREATE, CREATE_NEW, READ, WRITE } } = nio;

test(
  "a full disk, a directory, a missing file and a link each name their cause and leak nothing",
  { skip: !isLinux },
  () => {
    using directory = temporaryDirectory();
    symlinkSync("/dev/null", directory.file("link"));
    const use = (path, option, action) => () => {
      using file = FileChannel.open(path, option);
      action(file);
    };
    const before = openDescriptors();
    for (
      const [attempt, type, code, path] of [
        [use("/dev/full", WRITE, (file) => file.write(new Uint8Array(1))), nio.IOException, "ENOSPC", "/dev/full"],
        [use(directory.path, WRITE), nio.FileSystemException, "EISDIR", directory.path],
        [use(directory.path, READ, (file) => file.read(new Uint8Array(1))), nio.IOException, "EISDIR", directory.path],
        [use(directory.file("none"), READ), nio.NoSuchFileException, "ENOENT", directory.file("none")],
        [use(directory.file("link"), nio.LinkOption.NOFOLLOW_LINKS), nio.FileSystemException, "ELOOP", "link"],
      ]
    ) assertEquals(assertThrows(attempt, type, path).code, code);
    // What earlier tests left to the collector may close meanwhile.
    assert(openDescriptors() <= before);
  },
);

test("a denied permission is an AccessDeniedException, and leaks nothing", () => {
  using directory = temporaryDirectory();
  writeFileSync(directory.file("secret"), "", { mode: 0 });
  const outcome = isolated(async ({ FileChannel, Pipe }, load) => {
    // Root is denied nothing, so this child stops being root.
    (await load("ffi/libc.ts")).bind({ seteuid: { parameters: ["int"] } }).seteuid(65534);
    const lowestFree = () => ((pipe, fd = pipe.source().fd()) => (pipe[Symbol.dispose](), fd))(Pipe.open());
    const before = lowestFree();
    try {
      FileChannel.open("secret");
    } catch (error) {
      return [error.name, error.getFile(), lowestFree() - before];
    }
  }, { cwd: directory.path });
  assertEquals(outcome, ["AccessDeniedException", "secret", 0]);
});

test("growing a file past the process's limit is an IOException", () => {
  using directory = temporaryDirectory();
  const codes = ["FileChannel", "AsynchronousFileChannel", "PollableChannel"].map((kind) => {
    writeFileSync(directory.file("f"), "");
    return isolated(async (nio) => {
      const { KIND } = process.env, bytes = new Uint8Array(1 << 26);
      try {
        if (KIND === "PollableChannel") nio[KIND].open("f", nio.SelectionKey.OP_WRITE).write(bytes);
        else await nio[KIND].open("f", nio.StandardOpenOption.WRITE).write(bytes, 2 ** 30);
      } catch (error) {
        return error instanceof nio.IOException && error.code;
      }
    }, {
      cwd: directory.path,
      env: { KIND: kind },
      wrap: (line) => ["sh", "-c", 'ulimit -f 32768; exec "$@"', "sh", ...line],
    });
  });
  assertEquals(codes, ["EFBIG", "EFBIG", "EFBIG"]);
});

test("a file URL and a creation mode", () => {
  using directory = temporaryDirectory();
  FileChannel.open(pathToFileURL(directory.file("a b")), new Set([CREATE_NEW, WRITE]), { mode: 0o600 }).close();
  assertEquals(statSync(directory.file("a b")).mode & 0o777, 0o600);
});

test("a detached file keeps its position and mode in its next channel", () => {
  using directory = temporaryDirectory();
  writeFileSync(directory.file("f"), "abcdef");
  using file = FileChannel.adopt(FileChannel.open(directory.file("f")).position(4).detach());
  assertEquals(file.read(new Uint8Array(8)), 2);
  assertThrows(() => file.write(new Uint8Array(1)), nio.NonWritableChannelException);
});

test("transfers fall back where the kernel refuses, and stop at a full non-blocking socket", () => {
  using directory = temporaryDirectory();
  using pair = connection();
  using file = FileChannel.open(directory.file("f"), CREATE, READ, WRITE);
  pair.far.write(new TextEncoder().encode("abc"));
  assertEquals(file.transferFrom(pair.near, 0, 3), 3);
  using appending = FileChannel.open(directory.file("g"), CREATE, APPEND);
  assertEquals([file.transferTo(1, 9, appending), file.transferTo(0, 1, appending)], [2, 1]);
  assertEquals(readFileSync(directory.file("g"), "utf8"), "bca");
  file.write(new Uint8Array(1), 1 << 27);
  const sent = file.transferTo(0, 1 << 27, pair.near.configureBlocking(false));
  assert(sent > 0 && sent < 1 << 27);
});

test(
  "transfers between files, pipes and sockets do not pass through the process",
  isLinux ? needs("strace") : { skip: true },
  () => {
    using directory = temporaryDirectory();
    const trace = directory.file("trace");
    isolated(({ FileChannel, Pipe, StandardOpenOption: { CREATE, READ, WRITE } }) => {
      const [a, b] = ["a", "b"].map((name) => FileChannel.open(name, CREATE, READ, WRITE)), pipe = Pipe.open();
      a.write(new Uint8Array(1234));
      return [a.transferTo(0, 1234, b), a.transferTo(0, 1234, pipe.sink()), b.transferFrom(pipe.source(), 0, 1234)];
    }, {
      cwd: directory.path,
      wrap: (line) => ["strace", "-f", "-o", trace, "-e", "trace=sendfile,splice,copy_file_range", ...line],
    });
    for (const call of ["copy_file_range", "sendfile", "splice"]) {
      assertStringIncludes(
        output(["grep", "= 1234", trace]),
        call,
      );
    }
  },
);

test("a file follows a model of its content and position", () => {
  using directory = temporaryDirectory();
  const step = fc.tuple(
    fc.constantFrom("write", "writeAt", "read", "readAt", "seek", "truncate"),
    fc.nat(40),
    fc.uint8Array({ minLength: 1 }),
  );
  const property = fc.property(fc.array(step, { maxLength: 30, size: "max" }), (steps) => {
    using file = FileChannel.open(directory.file("f"), CREATE, READ, WRITE, nio.StandardOpenOption.DELETE_ON_CLOSE);
    let content = [], position = 0;
    for (const [name, n, data] of steps) {
      const explicit = name.endsWith("At") ? [n] : [], at = explicit[0] ?? position;
      if (name.startsWith("write")) {
        assertEquals(file.write(data, ...explicit), data.length);
        content = Array.from(
          { length: Math.max(content.length, at + data.length) },
          (_, i) => data[i - at] ?? content[i] ?? 0,
        );
        if (name === "write") position += data.length;
      } else if (name.startsWith("read")) {
        const buffer = ByteBuffer.allocate(data.length), expected = content.slice(at, at + data.length);
        assertEquals(file.read(buffer, ...explicit), expected.length || -1);
        assertEquals([...buffer.array().subarray(0, buffer.position())], expected);
        if (name === "read") position += expected.length;
      } else if (name === "seek") file.position(position = n);
      else {
        file.truncate(n);
        [content, position] = [content.slice(0, n), Math.min(position, n)];
      }
      assertEquals([file.size(), file.position()], [content.length, position]);
    }
  });
  fc.assert(property, { seed: 3, numRuns: 100 });
});
