/** Moves the bytes of one established connection between its channel and its stream. */
import { AsyncResource } from "node:async_hooks";
import type { AddressInfo } from "node:net";
import process from "node:process";
import type { Duplex } from "node:stream";
import { E } from "../../ffi/abi/mod.ts";
import { ClosedChannelException } from "../../spi/exceptions/mod.ts";
import { addressInfo } from "./addresses.ts";
import { errnoError, throwUncaught, toNodeError } from "./errors.ts";
import type { IdleTimer } from "./idle_timer.ts";
import type { Incoming } from "./incoming.ts";
import { bufferedIn, type Chunk, copyIfShort, fitsScratch, lengthOf, Outgoing } from "./outgoing.ts";
import type { Transport } from "./transport.ts";
import { type HeldWrite, hold, joinBatch } from "./write_batch.ts";

export type Callback = (error?: Error | null) => void;

export class Connection implements HeldWrite {
  bytesRead = 0;
  readonly #stream: Duplex;
  readonly #transport: Transport;
  readonly #incoming: Incoming;
  readonly #outgoing = new Outgoing();
  readonly #idle: IdleTimer;
  /** Events belong to the context in which the connection was made, whoever asked for the read. */
  readonly #context = new AsyncResource("NIO_SOCKET");
  /** From a tick, so that the ticks and promises that one event has set off run before the next, as in Node. */
  readonly #onRead = (count: number): void => process.nextTick(this.#deliver, count);
  readonly #deliver = (count: number): void => this.#context.runInAsyncScope(this.#received, this, count);
  readonly #onReadFailed = (error: unknown): void => this.#context.runInAsyncScope(this.#readFailed, this, error);
  #local: AddressInfo | undefined;
  #remote: AddressInfo | undefined;
  #open = true;
  /** Whether a read is pending or being delivered, and whether another should follow. */
  #reading = false;
  #wanted = false;
  #sending = false;
  /** Whether a read that is part of a batch is being delivered, and the reply that waits for the batch to end. */
  #batched = false;
  #held: readonly Chunk[] | undefined;
  #heldCallback: Callback | undefined;
  #referenced = true;

  constructor(stream: Duplex, transport: Transport, incoming: Incoming, idle: IdleTimer) {
    this.#stream = stream;
    this.#transport = transport;
    this.#incoming = incoming;
    this.#idle = idle;
  }

  get bytesWritten(): number {
    return this.#outgoing.accepted + lengthOf(this.#held ?? []);
  }

  isOpen(): boolean {
    return this.#open;
  }

  isHolding(): boolean {
    return this.#held !== undefined;
  }

  localAddress(): AddressInfo | undefined {
    const { channel, ipv6 } = this.#transport;
    return channel.isOpen() ? this.#local ??= addressInfo(channel.getLocalAddress(), ipv6) : undefined;
  }

  /** Once asked for, it is still known after closing. */
  remoteAddress(): AddressInfo | undefined {
    const { channel, ipv6 } = this.#transport;
    return channel.isOpen() ? this.#remote ??= addressInfo(channel.getRemoteAddress(), ipv6) : this.#remote;
  }

  /** Reads until the stream has enough. */
  read(): void {
    this.#wanted = true;
    if (!this.#reading && this.#open) this.#startRead();
  }

  write(chunks: readonly Chunk[], callback: Callback, mayWait: boolean): void {
    if (!mayWait || !this.#batched || !fitsScratch(chunks)) return this.#send(chunks, callback);
    this.#held = chunks.map(({ chunk, encoding }) => ({ chunk: copyIfShort(chunk), encoding }));
    this.#heldCallback = callback;
    hold(this);
  }

  release(): void {
    const chunks = this.#held;
    const callback = this.#heldCallback!;
    this.#held = this.#heldCallback = undefined;
    this.#batched = false;
    try {
      if (chunks) this.#send(chunks, callback);
    } catch (error) {
      throwUncaught(error);
    }
  }

  setReferenced(on: boolean): void {
    this.#referenced = on;
    this.#updateKeepAlive();
  }

  /** Stops the events. The channel is the socket's to close. */
  close(): void {
    this.#salvage();
    this.#open = false;
  }

  /** Node would have sent the held write by now, and those that the stream has queued behind it. */
  #salvage(): void {
    if (!this.#held) return;
    const chunks = [...this.#held, ...this.#stream.writableCorked ? [] : bufferedIn(this.#stream)];
    const callback = this.#heldCallback!;
    this.#held = this.#heldCallback = undefined;
    try {
      const sent = this.#outgoing.start(this.#transport, chunks);
      process.nextTick(callback, sent ? undefined : cancelled());
    } catch (exception) {
      process.nextTick(callback, writeError(exception));
    }
  }

  #send(chunks: readonly Chunk[], callback: Callback): void {
    this.#idle.touch();
    let sent;
    try {
      sent = this.#outgoing.start(this.#transport, chunks);
    } catch (exception) {
      return callback(writeError(exception));
    }
    if (sent) callback();
    else this.#sendRest(callback);
  }

  /** As in libuv, a write keeps the process alive even if its socket does not. */
  #updateKeepAlive(): void {
    if (this.#open) this.#transport.keepAlive(this.#referenced || this.#sending);
  }

  #startRead(): void {
    this.#reading = true;
    try {
      this.#transport.read(this.#incoming.target()).then(this.#onRead, this.#onReadFailed);
    } catch (exception) {
      this.#readFailed(exception);
    }
  }

  #received(count: number): void {
    if (!this.#open) return;
    this.#idle.touch();
    try {
      if (count < 0) {
        this.#stream.push(null);
        // Lets 'end' come although nobody reads.
        this.#stream.read(0);
        return;
      }
      this.bytesRead += count;
      this.#wanted = false;
      this.#batched = joinBatch();
      if (this.#incoming.deliver(count)) this.#wanted = true;
    } catch (error) {
      this.#wanted = count >= 0;
      throwUncaught(error);
    }
    this.#batched = false;
    if (this.#wanted && this.#open) this.#startRead();
    else this.#reading = false;
  }

  #readFailed(exception: unknown): void {
    if (!this.#open) return;
    // Closing the channel is one way to destroy its socket.
    this.#stream.destroy(exception instanceof ClosedChannelException ? undefined : toNodeError(exception, "read"));
  }

  #sendRest(callback: Callback): void {
    const touch = (): void => this.#idle.touch();
    const done = (error?: Error): void => {
      this.#sending = false;
      this.#updateKeepAlive();
      touch();
      callback(error);
    };
    this.#sending = true;
    this.#updateKeepAlive();
    this.#outgoing.finish(this.#transport, touch)
      .then(() => done(), (exception) => done(writeError(exception)))
      .catch(throwUncaught);
  }
}

function cancelled(): Error {
  return errnoError("ECANCELED", E.ECANCELED, "write");
}

function writeError(exception: unknown): Error {
  return exception instanceof ClosedChannelException ? cancelled() : toNodeError(exception, "write");
}
