// The cost of single calls.
import { bind } from "../../ffi/libc.ts";
import { ByteBuffer, Pipe } from "../../mod.ts";
import { measure, race } from "./race.ts";

function buffer() {
  const [ours, view] = [ByteBuffer.allocate(4096), new DataView(new ArrayBuffer(4096))];
  return race(1 << 22, {
    "nio ByteBuffer"(count) {
      for (let i = 0; i < count; i++) ours.putInt(i << 2 & 4092, ours.getInt(i + 7 << 2 & 4092) + 1 | 0);
    },
    DataView(count) {
      for (let i = 0; i < count; i++) view.setInt32(i << 2 & 4092, view.getInt32(i + 7 << 2 & 4092) + 1 | 0);
    },
  });
}

function call() {
  const libc = bind({
    abs: { parameters: ["int"], result: "code" },
    strnlen: { parameters: ["bytes", "long"], result: "code" },
  });
  const bytes = new Uint8Array(4096);
  return race(1 << 19, {
    integer(count) {
      for (let i = 0; i < count; i++) libc.abs(i);
    },
    array(count) {
      for (let i = 0; i < count; i++) libc.strnlen(bytes, 0, 1);
    },
  });
}

function gather() {
  const [head, body, joined] = [64, 16384, 16448].map((size) => ByteBuffer.allocateDirect(size));
  const pipe = Pipe.open();
  return race(2000, {
    gathering(count) {
      while (count--) {
        pipe.sink().write([head.clear(), body.clear()]);
        pipe.source().read(joined.clear());
      }
    },
    copying(count) {
      while (count--) {
        pipe.sink().write(joined.clear().put(head.clear()).put(body.clear()).flip());
        pipe.source().read(joined.clear());
      }
    },
  });
}

await measure({ buffer, call, gather });
