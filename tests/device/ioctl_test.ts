import { test } from "node:test";
import { assertEquals, assertThrows } from "#assert";
import { layoutOf } from "../../ffi/device/ioctl.ts";
import { bind } from "../../ffi/libc.ts";
import * as nio from "../../mod.ts";
import { connection } from "../select/fixtures.ts";
import { onLinux } from "../support.ts";

const [FIONREAD, SIOCGIFINDEX, TIOCGPTN, TIOCSPTLCK, TCFLSH] = [0x541b, 0x8933, 0x80045430, 0x40045431, 0x540b];
const int = (bytes, at = 0) => new DataView(bytes.buffer, bytes.byteOffset).getInt32(at, true);

test("ioctl passes a struct in and out, and a number by value", onLinux, () => {
  using pair = connection();
  using pipe = nio.Pipe.open();
  using datagrams = nio.DatagramChannel.open();
  using master = nio.PollableChannel.open("/dev/ptmx", 5);
  const count = new Uint8Array(4), request = new Uint8Array(40);
  pipe.sink().write(new Uint8Array(7));
  assertEquals([pipe.source().ioctl(FIONREAD, count), int(count)], [0, 7]);
  assertEquals([pair.near.ioctl(FIONREAD, count), int(count)], [0, 0]);
  request.set(new TextEncoder().encode("lo"));
  assertEquals([datagrams.ioctl(SIOCGIFINDEX, request), int(request, 16)], [0, 1]);
  assertEquals([master.ioctl(TIOCGPTN | 0, count), master.ioctl(TCFLSH, 2)], [0, 0]);
  assertEquals(assertThrows(() => master.ioctl(TCFLSH, 9), nio.IOException).code, "EINVAL");
  assertEquals(assertThrows(() => pipe.sink().ioctl(TIOCGPTN, count), nio.IOException, "0x80045430").code, "ENOTTY");
  master.close();
  assertThrows(() => master.ioctl(TCFLSH, 2), nio.ClosedChannelException);
});

test("an answer longer than the array reaches no neighbouring byte", onLinux, () => {
  using pipe = nio.Pipe.open();
  pipe.sink().write(new Uint8Array(7));
  const memory = new Uint8Array(8).fill(9);
  pipe.source().ioctl(FIONREAD, memory.subarray(1, 2));
  pipe.source().ioctl(FIONREAD, memory.subarray(4, 4));
  assertEquals([...memory], [9, 7, 9, 9, 9, 9, 9, 9]);
});

test("a short array, a number where the kernel writes, and other bad arguments are refused", onLinux, () => {
  using master = nio.PollableChannel.open("/dev/ptmx", 5);
  const refused = (text, ...rest) => assertThrows(() => master.ioctl(...rest), nio.IllegalArgumentException, text);
  refused("takes 4 bytes", TIOCGPTN, new Uint8Array(3));
  refused("takes 4 bytes", TIOCSPTLCK, new Uint8Array(0));
  refused("Uint8Array of 4 bytes", TIOCGPTN, 8);
  refused("Uint8Array of 4 bytes", TIOCGPTN);
  for (const request of [1.5, NaN, 2 ** 32, "1"]) refused("request", request);
  for (const argument of [1.5, 2 ** 40, "1", [1], new Int32Array(1)]) refused("argument", TCFLSH, argument);
  assertEquals(assertThrows(() => master.ioctl(FIONREAD, 1), nio.IOException).code, "EFAULT");
});

test("a number that is the address of memory is not handed to a request that might write there", onLinux, () => {
  const libc = bind({
    mmap: { parameters: ["long", "long", "int", "int", "int", "long"], result: "long" },
    munmap: { parameters: ["long", "long"] },
  });
  using pipe = nio.Pipe.open();
  const address = libc.mmap(0x70000000, 4096, 3, /* MAP_PRIVATE | MAP_ANONYMOUS */ 0x22, -1, 0);
  assertThrows(() => pipe.source().ioctl(FIONREAD, address + 8), nio.IllegalArgumentException, "pointer");
  libc.munmap(address, 4096);
});

test("Darwin's requests have their direction bits the other way round", () => {
  const [TIOCGWINSZ, TIOCSWINSZ, TIOCEXCL] = [0x40087468, 0x80087467, 0x2000740d];
  assertEquals([TIOCGWINSZ, TIOCSWINSZ, TIOCEXCL].map((request) => layoutOf(request, "darwin")), [
    { size: 8, kernelReads: false, kernelWrites: true },
    { size: 8, kernelReads: true, kernelWrites: false },
    { size: 0, kernelReads: false, kernelWrites: false },
  ]);
});
