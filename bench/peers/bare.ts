// The floor for any library on FFI: the same system calls, with no objects and no checks. Prints its port.
import { C } from "../../ffi/abi/mod.ts";
import { close } from "../../ffi/descriptor.ts";
import { bind } from "../../ffi/libc.ts";
import { addressOf } from "../../ffi/memory.ts";
import { openEpoll } from "../../ffi/poller/epoll.ts";
import { type Poller, READABLE } from "../../ffi/poller/types.ts";
import { accept, setIntOption } from "../../ffi/net/socket.ts";
import { ServerSocketChannel, StandardProtocolFamily } from "../../mod.ts";

const parameters = ["int", "long", "long", "int"] as const;
const libc = bind({ recv: { parameters }, send: { parameters } });

const server = ServerSocketChannel.open(StandardProtocolFamily.INET).bind({ hostname: "127.0.0.1", port: 0 });
console.log(server.socket().getLocalPort());

const listener = server.configureBlocking(false).detach();
const poller = openEpoll() as Poller;
const buffer = new Uint8Array(65536), address = addressOf(buffer);

function onReady(fd: number): void {
  if (fd === listener) {
    const client = accept(listener);
    setIntOption(client, C.IPPROTO_TCP, C.TCP_NODELAY, 1);
    return void poller.update(client, 0, READABLE);
  }
  const count = libc.recv(fd, address, buffer.length, 0);
  if (count > 0) return void libc.send(fd, address, count, C.MSG_NOSIGNAL);
  poller.update(fd, READABLE, 0);
  close(fd);
}

function turn(): void {
  for (let index = 0, count = poller.wait(-1); index < count; index++) onReady(poller.descriptorAt(index));
}

poller.update(listener, 0, READABLE);
for (;;) turn();
