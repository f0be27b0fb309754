// Drives asynchronous sockets at random against awkward peers, and checks every byte.
// usage: model.ts [FIRST_SEED] [SEEDS]. Prints what was covered, or throws with the seed.
import process from "node:process";
import * as nio from "../../mod.ts";
import { handled } from "../async/fixtures.ts";
import { intercept, outcomeOf, reset, sleep, withPeer } from "./fixtures.ts";

const [firstSeed = 1, seeds = 30] = process.argv.slice(2).map(Number);
const CONNECTIONS = 6, STEPS = 250;
/** No byte of a stream has this value. An urgent byte that another overtakes is read with the rest. */
const URGENT = 255;
const PATTERN = new Uint8Array(1 << 21).map((_, index) => index % 251);
const CANCELLED = ["AbortError", "InterruptedByTimeoutException", "AsynchronousCloseException"];

const calls = intercept();
const covered = {};
const note = (what) => covered[what] = (covered[what] ?? 0) + 1;
let state;
const random = (bound) => (state = state * 48271 % 2147483647) % bound;
const size = () => 1 + random([8, 3000, 100_000, 1 << 20][random(4)]);
const bytesAt = (offset, length) => PATTERN.subarray(offset % 251, offset % 251 + length);

function expect(condition, message) {
  if (!condition) throw new Error(message);
}

/** One direction of a connection. */
class Flow {
  sent = 0;
  received = 0;

  take(bytes) {
    for (const byte of bytes) {
      if (byte !== URGENT && byte !== this.received++ % 251) throw new Error(`byte ${this.received - 1} is wrong`);
    }
  }
}

class Connection {
  input = new Flow();
  output = new Flow();
  pending = { read: null, write: null };
  timedOut = {};
  peerShut = false;
  wasReset = false;
  /** A reset is reported to one owner of the descriptor. */
  heardReset = false;
  mayEndCleanly = false;

  constructor() {
    const { socket, peer } = withPeer();
    this.socket = socket.setOption(nio.StandardSocketOptions.SO_SNDBUF, 1 << 16);
    this.peer = peer.setOption(nio.StandardSocketOptions.SO_SNDBUF, 1 << 16);
  }

  /** Starts a read or write in one of its forms. */
  start(method, buffer, onCount) {
    if (this.pending[method] || this.timedOut[method] || !this.socket.isOpen()) return;
    const { socket } = this, controller = new AbortController(), form = random(8);
    const halves = () => [buffer.slice(0, buffer.limit() >> 1), buffer.slice(buffer.limit() >> 1)];
    const timed = (handler) => socket[method](buffer, 1 + random(3), nio.TimeUnit.MILLISECONDS, null, handler);
    const started = form === 0
      ? handled(timed)
      : socket[method]([halves(), buffer.array()][form - 1] ?? buffer, { signal: controller.signal });
    const done = outcomeOf(started).then((outcome) => {
      this.pending[method] = null;
      note(`${method} ${typeof outcome === "number" ? Math.sign(outcome) : outcome}`);
      if (typeof outcome === "number") return onCount(outcome);
      expect(buffer.position() === 0, `a failed ${method} moved its buffer`);
      if (outcome === "InterruptedByTimeoutException") this.timedOut[method] = socket === this.socket;
      if (CANCELLED.includes(outcome)) return;
      expect(this.wasReset && /ECONNRESET|EPIPE/.test(outcome), `${method} failed with ${outcome}`);
      this.heardReset = true;
      if (socket !== this.socket) this.mayEndCleanly = true;
    });
    this.pending[method] = { controller, done };
  }

  read() {
    const buffer = nio.ByteBuffer.allocate(size());
    this.start("read", buffer, (count) => {
      expect(count !== 0, "a read gave 0");
      if (count > 0) return this.input.take(buffer.array().subarray(0, count));
      this.ended = true;
      expect(this.mayEndCleanly, "a reset was taken for a clean end");
      expect(this.wasReset || this.input.received === this.input.sent, "the input ended early");
    });
  }

  write() {
    this.start("write", nio.ByteBuffer.wrap(bytesAt(this.output.sent, size())), (count) => this.output.sent += count);
  }

  abort() {
    this.pending[random(2) ? "read" : "write"]?.controller.abort();
  }

  detach() {
    if (!this.socket.isOpen()) return;
    this.socket = nio.AsynchronousSocketChannel.adopt(this.socket.detach());
    this.timedOut = {};
    this.mayEndCleanly ||= this.heardReset;
  }

  close() {
    this.socket.close();
    this.peer.close();
  }

  peerWrite() {
    if (this.peer.isOpen() && !this.peerShut) this.input.sent += this.peer.write(bytesAt(this.input.sent, size()));
  }

  peerRead() {
    const bytes = new Uint8Array(size()), count = this.peer.isOpen() ? this.peer.read(bytes) : 0;
    this.output.take(bytes.subarray(0, Math.max(count, 0)));
  }

  peerUrgent() {
    try {
      if (this.peer.isOpen() && !this.peerShut) this.peer.socket().sendUrgentData(URGENT);
    } catch (error) {
      expect(error.code === "EAGAIN", error.stack);
    }
  }

  peerHalfClose() {
    if (!this.peer.isOpen()) return;
    this.peer.shutdownOutput();
    this.peerShut = this.mayEndCleanly = true;
  }

  peerReset() {
    if (!this.peer.isOpen()) return;
    reset(this.peer);
    this.wasReset = true;
  }

  /** Everything that was sent must arrive, in both directions. */
  async finish() {
    this.detach();
    await Promise.all([this.pending.read?.done, this.pending.write?.done]);
    if (!this.peer.isOpen()) return this.close();
    this.peerHalfClose();
    while (!this.ended || this.output.received < this.output.sent) {
      if (this.timedOut.read) this.detach();
      this.read();
      for (let round = 0; round < 8; round++) this.peerRead();
      await this.pending.read?.done;
    }
    expect(this.output.received === this.output.sent, "the peer got bytes that no write had counted");
    note("whole");
    this.close();
  }
}

const WEIGHTS = { read: 60, write: 50, abort: 15, detach: 6, peerWrite: 40, peerRead: 10, peerUrgent: 8 };
const ACTIONS = [
  ...Object.entries(WEIGHTS).flatMap(([name, weight]) => Array(weight).fill(name)),
  ...["close", "peerReset", "peerReset", "peerHalfClose", "peerHalfClose"],
];

async function run(seed) {
  state = seed * 7919;
  const connections = Array.from({ length: CONNECTIONS }, () => new Connection());
  for (let step = 0; step < STEPS; step++) {
    const action = ACTIONS[random(ACTIONS.length)];
    // All at once now and then, so that reads share a call.
    const chosen = /^(read|peerWrite)$/.test(action) && random(3) === 0
      ? connections
      : [connections[random(CONNECTIONS)]];
    for (const connection of chosen) connection[action]();
    if (random(3) === 0) await (random(6) === 0 ? sleep(1) : null);
  }
  await sleep(10);
  const made = await calls.during(30);
  expect(made < 100, `${made} calls were made while nothing happened`);
  await Promise.all(connections.map((connection) => connection.finish()));
}

for (let seed = firstSeed; seed < firstSeed + seeds; seed++) {
  // A frozen thread runs no timer; the test's own limit ends that.
  const watchdog = setTimeout(() => expect(false, `seed ${seed} has stalled`), 20_000);
  console.error(`seed ${seed}`);
  await run(seed);
  clearTimeout(watchdog);
}
console.log(JSON.stringify(covered));
