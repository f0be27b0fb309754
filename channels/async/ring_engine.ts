/** The engine on io_uring: operations are queued in the ring, and submitted in batches. */
import { Ring } from "../../ffi/ring/ring.ts";
import { allocatePages, freePages } from "../../ffi/file/mapping.ts";
import type { Bytes } from "../../spi/channel.ts";
import type { SocketAddress } from "../net/socket_address.ts";
import type { ServerSocketChannel } from "../socket/server_socket_channel.ts";
import type { SocketChannel } from "../socket/socket_channel.ts";
import type { Outcome } from "../loop/completion.ts";
import type { Direction, Engine, EngineSocket } from "./engine.ts";
import { SelectorEngine } from "./selector_engine.ts";
import type { Buffers } from "../buffer/remaining.ts";
import { Accept, Connect } from "./ring_connections.ts";
import { RingReactor } from "./ring_reactor.ts";
import { Receive, Send } from "./ring_transfers.ts";

/** Uses a selector for as long as no ring is to be had. */
export class RingEngine implements Engine {
  readonly #fallback = new SelectorEngine();
  #reactor: RingReactor | undefined;

  attach(channel: SocketChannel | ServerSocketChannel): EngineSocket {
    const reactor = this.#retainReactor();
    return reactor ? new RingSocket(reactor, channel) : this.#fallback.attach(channel);
  }

  transferFile(reading: boolean, fd: number, bytes: Uint8Array, position: number): Promise<number> | undefined {
    const reactor = this.#retainReactor();
    if (!reactor) return undefined;
    const pages = allocatePages(bytes.length);
    if (typeof pages === "number") return void reactor.release();
    if (!reading) pages.bytes.set(bytes);
    return new Promise((resolve, reject) => {
      const onCompletion = (result: number) => {
        if (reading && result > 0) bytes.set(pages.bytes.subarray(0, result));
        freePages(pages);
        reactor.release();
        resolve(result);
      };
      reactor.ring.transferFile(reactor.enlist({ onCompletion, cancel: reject }), reading, fd, pages, position);
    });
  }

  /** Undefined where the kernel or a sandbox refuses. */
  #retainReactor(): RingReactor | undefined {
    if (!this.#reactor?.isOpen) {
      const ring = Ring.open();
      this.#reactor = typeof ring === "number" ? undefined : new RingReactor(ring);
    }
    this.#reactor?.retain();
    return this.#reactor;
  }
}

class RingSocket implements EngineSocket {
  readonly #reactor: RingReactor;
  readonly #channel: SocketChannel | ServerSocketChannel;
  #accept: Accept | undefined;
  #connect: Connect | undefined;
  readonly #receive: Receive;
  readonly #send: Send;

  constructor(reactor: RingReactor, channel: SocketChannel | ServerSocketChannel) {
    this.#reactor = reactor;
    this.#channel = channel;
    this.#receive = new Receive(reactor, channel);
    this.#send = new Send(reactor, channel);
  }

  accept(outcome: Outcome<SocketChannel>): void {
    (this.#accept ??= new Accept(this.#reactor, this.#channel)).start(this.#channel as ServerSocketChannel, outcome);
  }

  connect(address: SocketAddress, outcome: Outcome<void>): void {
    (this.#connect ??= new Connect(this.#reactor, this.#channel)).start(
      [this.#channel as SocketChannel, address],
      outcome,
    );
  }

  read(targets: Buffers, outcome: Outcome<number>): void {
    this.#receive.start(targets, outcome);
  }

  write(sources: Buffers, outcome: Outcome<number>): void {
    this.#send.start(sources, outcome);
  }

  takeHeld(target: Bytes): number {
    return this.#receive.takeHeld(target);
  }

  cancel(direction: Direction, reason: unknown): void {
    (direction === "input" ? this.#accept : this.#connect)?.cancel(reason);
    (direction === "input" ? this.#receive : this.#send).cancel(reason);
  }

  flush(): void {
    this.#reactor.ring.flush();
  }

  close(): void {
    this.#reactor.release();
  }
}
