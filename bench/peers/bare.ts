// The floor for any library on FFI: an epoll echo server with no objects and no checks. Prints its port.
import process from "node:process";
import { bind } from "../../ffi/libc.ts";
import { addressOf } from "../../ffi/memory.ts";
import { ServerSocketChannel, StandardProtocolFamily } from "../../mod.ts";

const libc = bind({
  epoll_create1: { parameters: ["int"] },
  epoll_ctl: { parameters: ["int", "int", "int", "long"] },
  epoll_wait: { parameters: ["int", "long", "int", "int"] },
  accept4: { parameters: ["int", "long", "long", "int"] },
  setsockopt: { parameters: ["int", "int", "int", "long", "int"] },
  read: { parameters: ["int", "long", "long"] },
  write: { parameters: ["int", "long", "long"] },
  close: { parameters: ["int"] },
});
const [EPOLLIN, EPOLL_CTL_ADD, IPPROTO_TCP, TCP_NODELAY, SOCK_NONBLOCK] = [1, 1, 6, 1, 0o4000];
/** struct epoll_event in 32-bit words, of which the last two are its data. It is packed on x64. */
const WORDS = process.arch === "x64" ? 3 : 4;
const MOST_EVENTS = 1024;

const server = ServerSocketChannel.open(StandardProtocolFamily.INET).bind({ hostname: "127.0.0.1", port: 0 });
console.log(server.socket().getLocalPort());
const listener = server.configureBlocking(false).detach();
const poller = libc.epoll_create1(0);

const events = new Int32Array(WORDS * MOST_EVENTS), interest = new Int32Array(WORDS).fill(EPOLLIN);
const one = Int32Array.of(1), buffer = new Uint8Array(1024);
const arrays = [events, interest, one, buffer].map((array) => new Uint8Array(array.buffer));
const [eventsAt, interestAt, oneAt, bufferAt] = arrays.map((array) => addressOf(array));
// The kernel is given only addresses, which keep nothing from the collector.
Object.assign(globalThis, { arrays });

function watch(fd: number): void {
  interest[WORDS - 2] = fd;
  libc.epoll_ctl(poller, EPOLL_CTL_ADD, fd, interestAt);
}

function onReady(fd: number): void {
  if (fd === listener) {
    const client = libc.accept4(listener, 0, 0, SOCK_NONBLOCK);
    libc.setsockopt(client, IPPROTO_TCP, TCP_NODELAY, oneAt, 4);
    watch(client);
    return;
  }
  const count = libc.read(fd, bufferAt, buffer.length);
  if (count > 0) libc.write(fd, bufferAt, count);
  else libc.close(fd);
}

function turn(): void {
  const count = libc.epoll_wait(poller, eventsAt, MOST_EVENTS, -1);
  for (let index = 1; index <= count; index++) onReady(events[index * WORDS - 2]);
}

watch(listener);
for (;;) turn();
