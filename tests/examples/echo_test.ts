import { test } from "node:test";
import { assert, assertEquals, assertStringIncludes } from "#assert";
import { command, isLinux, needs, output, start, startServer } from "../support.ts";

const onLinux = isLinux ? needs("python3") : { skip: "needs /proc" };

const PUSH = `
import hashlib, os, socket, sys, threading, time
port, pid = sys.argv[1:]
rss = lambda: int(open(f"/proc/{pid}/statm").read().split()[1]) * os.sysconf("SC_PAGESIZE") >> 20
link, block = socket.create_connection(("127.0.0.1", int(port))), os.urandom(1 << 20)
sent, back = hashlib.md5(), hashlib.md5()
def push():
    for i in range(1024):
        chunk = i.to_bytes(4, "big") + block[4:]
        sent.update(chunk)
        link.sendall(chunk)
    link.shutdown(socket.SHUT_WR)
threading.Thread(target=push).start()
total, sizes = 0, []
while chunk := link.recv(1 << 18):
    back.update(chunk)
    total += len(chunk)
    if total >> 26 >= len(sizes):
        time.sleep(0.1)
        sizes.append(rss())
print(total, sent.digest() == back.digest(), max(sizes) - sizes[0])`;

test("1 GiB comes back whole to a slow reader, and the server's memory stays flat", onLinux, async () => {
  await using server = await startServer("examples/echo_server.ts", 0);
  const [total, same, grownMiB] = output(["python3", "-c", PUSH, `${server.port}`, `${server.child.pid}`]).split(" ");
  assertEquals([Number(total), same], [2 ** 30, "True"]);
  assert(Number(grownMiB) < 48, `the server grew by ${grownMiB} MiB`);
});

test("the server resumes after running out of descriptors", onLinux, async () => {
  await using server = start(["sh", "-c", 'ulimit -n 80; exec "$@"', "sh", ...command("examples/echo_server.ts", 0)]);
  const flood = `
import socket, sys
links = [socket.create_connection(("127.0.0.1", int(sys.argv[1])), 20) for _ in range(200)]
for link in links: link.send(b"x")
print(sum(link.recv(1) == b"x" and not link.close() for link in links))`;
  assertEquals(output(["python3", "-c", flood, (await server.line()).split(":").at(-1)]), "200\n");
});

test("the main job runs to its end", () => {
  assertStringIncludes(output(command("examples/echo_demo.ts")), "50000 echoes of 64 bytes");
});
