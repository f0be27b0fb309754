// Writes a file of records, and reads it back with scattering reads.
// The format: a count, then for each record two lengths, a UTF-8 text and a binary part. Numbers are big-endian ints.
import { ByteBuffer, EOFException, FileChannel, IOException, StandardCharsets, StandardOpenOption } from "../mod.ts";
import { runTool, UsageError } from "./cli.ts";

export interface FileRecord {
  text: string;
  data: Uint8Array;
}

const { CREATE_NEW, WRITE } = StandardOpenOption;
const { UTF_8 } = StandardCharsets;

export function writeRecords(path: string, records: FileRecord[]): void {
  using file = FileChannel.open(path, CREATE_NEW, WRITE);
  file.write(ByteBuffer.allocate(4).putInt(records.length).flip());
  for (const { text, data } of records) {
    const encoded = UTF_8.encode(text);
    file.write([ByteBuffer.allocate(8).putInt(encoded.remaining()).putInt(data.length).flip(), encoded, data]);
  }
}

export function readRecords(path: string): FileRecord[] {
  using file = FileChannel.open(path);
  const read = (...lengths: number[]) => {
    if (lengths.some((length) => length < 0)) throw new IOException(`${path} has a negative length`);
    if (lengths.reduce((a, b) => a + b) > file.size() - file.position()) throw new EOFException(`${path} is cut short`);
    const buffers = lengths.map((length) => ByteBuffer.allocate(length));
    while (buffers.some((buffer) => buffer.hasRemaining())) {
      if (file.read(buffers) < 0) throw new EOFException(`${path} is cut short`);
    }
    return buffers.map((buffer) => buffer.flip());
  };
  const records: FileRecord[] = [];
  for (let left = read(4)[0].getInt(); left > 0; left--) {
    const [text, data] = read(...read(4, 4).map((length) => length.getInt()));
    records.push({ text: UTF_8.newDecoder().decode(text), data: data.array() });
  }
  return records;
}

if (import.meta.main) {
  await runTool(
    "usage: records.ts NEW_FILE\nWrites a few records to a new file, then reads and prints them.",
    {},
    1,
    (_, [path]) => {
      if (!path) throw new UsageError("name a file");
      writeRecords(path, [{ text: "first", data: Uint8Array.of(1, 2, 3) }, {
        text: "zwölf €",
        data: new Uint8Array(12),
      }]);
      for (const { text, data } of readRecords(path)) console.log(`${text}: ${data.length} bytes`);
    },
  );
}
