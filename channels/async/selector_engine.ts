/** The engine that works everywhere: non-blocking calls, repeated when a selector says so. */
import { extendTurn } from "../loop/event_loop.ts";
import { InterruptedByTimeoutException } from "../../spi/exceptions/mod.ts";
import { OP_ACCEPT, OP_CONNECT, OP_READ, OP_WRITE, type SelectionKey } from "../../spi/selection_key.ts";
import type { Selector } from "../../spi/selector.ts";
import { SelectorProvider } from "../../spi/selector_provider.ts";
import type { SocketAddress } from "../net/socket_address.ts";
import { type Descriptor, descriptorOf } from "../descriptor/descriptor.ts";
import type { ServerSocketChannel } from "../socket/server_socket_channel.ts";
import type { SocketChannel } from "../socket/socket_channel.ts";
import type { Outcome } from "../loop/completion.ts";
import type { Direction, Engine, EngineSocket } from "./engine.ts";
import { socketBytes, tryConnect } from "./transfer.ts";
import { type Buffers, remainingIn } from "../buffer/remaining.ts";

export class SelectorEngine implements Engine {
  #reactor: Reactor | undefined;

  attach(channel: SocketChannel | ServerSocketChannel): EngineSocket {
    if (!this.#reactor?.selector.isOpen()) this.#reactor = new Reactor();
    return new SelectorSocket(this.#reactor, channel);
  }
}

/** A request and its reply fit in the turn of their event, so that the next read is pending before the next poll. */
const COMPLETIONS_PER_EVENT = 3;

function onReady(key: SelectionKey<SelectorSocket>): void {
  extendTurn(COMPLETIONS_PER_EVENT);
  key.attachment()!.resume(key.readyOps());
}

/** A selector that is open while there are ports, and selects while any of them waits. */
class Reactor {
  readonly selector = SelectorProvider.system().openSelector() as Selector<SelectorSocket>;
  ports = 0;
  waits = 0;
  #running = false;

  addWait(): void {
    this.waits++;
    if (!this.#running) this.#run();
  }

  async #run(): Promise<void> {
    const { selector } = this;
    this.#running = true;
    while (this.waits > 0) {
      try {
        await selector.selectAsync(onReady);
      } catch (error) {
        if (!selector.isOpen()) break;
        for (const key of selector.keys()) {
          key.attachment()!.cancel("input", error);
          key.attachment()!.cancel("output", error);
        }
      }
    }
    this.#running = false;
  }
}

/** The operation in one direction. */
class Slot {
  op = 0;
  outcome: Outcome<unknown> | undefined;
  argument: Buffers | SocketAddress | undefined;
  waiting = false;
}

const WOULD_BLOCK = Symbol();

class SelectorSocket implements EngineSocket {
  readonly #reactor: Reactor;
  readonly #channel: SocketChannel | ServerSocketChannel;
  readonly #descriptor: Descriptor;
  readonly #input = new Slot();
  readonly #output = new Slot();
  #key: SelectionKey<SelectorSocket> | undefined;
  #interest = 0;
  /** The last read emptied the socket, so trying the next before the selector speaks would waste a call. */
  #drained = false;

  constructor(reactor: Reactor, channel: SocketChannel | ServerSocketChannel) {
    this.#reactor = reactor;
    this.#channel = channel;
    this.#descriptor = descriptorOf(channel)!;
    reactor.ports++;
  }

  accept(outcome: Outcome<SocketChannel>): void {
    this.#start(this.#input, OP_ACCEPT, undefined, outcome);
  }

  connect(address: SocketAddress, outcome: Outcome<void>): void {
    this.#start(this.#output, OP_CONNECT, address, outcome);
  }

  read(targets: Buffers, outcome: Outcome<number>): void {
    this.#start(this.#input, OP_READ, targets, outcome);
  }

  write(sources: Buffers, outcome: Outcome<number>): void {
    this.#start(this.#output, OP_WRITE, sources, outcome);
  }

  cancel(direction: Direction, reason: unknown): void {
    const slot = direction === "input" ? this.#input : this.#output;
    if (!slot.outcome) return;
    // After a stall, the timer can come before news of what happened in time.
    const done = reason instanceof InterruptedByTimeoutException && this.#attempt(slot);
    if (!done) this.#take(slot).fail(reason);
    if (this.#reactor.waits === 0) this.#reactor.selector.wakeup();
  }

  close(): void {
    this.#key?.cancel();
    if (--this.#reactor.ports === 0) this.#reactor.selector.close();
  }

  resume(ready: number): void {
    if (ready & this.#input.op) {
      // Interest in input outlives its operation, because the next usually follows before anything arrives.
      if (this.#input.outcome) this.#attempt(this.#input);
      else {
        this.#drained = false;
        this.#setInterest(this.#interest & ~this.#input.op);
      }
    }
    if (ready & this.#output.op && this.#output.outcome) this.#attempt(this.#output);
  }

  #start(slot: Slot, op: number, argument: Slot["argument"], outcome: Outcome<unknown>): void {
    slot.op = op;
    slot.argument = argument;
    slot.outcome = outcome;
    if (!(op === OP_READ && this.#drained) && this.#attempt(slot)) return;
    try {
      this.#key ??= this.#channel.register(this.#reactor.selector, 0, this);
      this.#setInterest(this.#interest | op);
    } catch (error) {
      return this.#take(slot).fail(error);
    }
    slot.waiting = true;
    this.#reactor.addWait();
  }

  /** Returns whether the operation has ended. */
  #attempt(slot: Slot): boolean {
    let result;
    try {
      result = this.#call(slot);
    } catch (error) {
      this.#take(slot).fail(error);
      return true;
    }
    if (result === WOULD_BLOCK) return false;
    this.#take(slot).complete(result);
    return true;
  }

  #call({ op, argument }: Slot): unknown {
    if (op === OP_ACCEPT) return (this.#channel as ServerSocketChannel).accept() ?? WOULD_BLOCK;
    if (op === OP_CONNECT) {
      return tryConnect(this.#channel as SocketChannel, argument as SocketAddress) ? undefined : WOULD_BLOCK;
    }
    const buffers = argument as Buffers;
    const room = remainingIn(buffers);
    const count = op === OP_READ
      ? socketBytes.read(this.#descriptor, false, buffers)
      : socketBytes.write(this.#descriptor, false, buffers);
    if (op === OP_READ) this.#drained = count >= 0 && count < room;
    // A buffer that its owner has used up meanwhile would never stop being ready.
    return count !== 0 || room === 0 ? count : WOULD_BLOCK;
  }

  #take(slot: Slot): Outcome<unknown> {
    const outcome = slot.outcome!;
    slot.outcome = slot.argument = undefined;
    if (slot.waiting) this.#reactor.waits--;
    slot.waiting = false;
    if (slot === this.#output) this.#setInterest(this.#interest & ~slot.op);
    return outcome;
  }

  #setInterest(interest: number): void {
    if (interest !== this.#interest && this.#key!.isValid()) this.#key!.interestOps(this.#interest = interest);
  }
}
