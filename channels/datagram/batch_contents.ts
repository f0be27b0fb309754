import { Messages } from "../../ffi/net/datagram_batch.ts";
import type { SocketAddress } from "../net/socket_address.ts";

/** What a batch holds: the memory, and where each datagram lies in it. */
export class BatchContents {
  readonly capacity: number;
  readonly datagramSize: number;
  readonly messages: Messages;
  readonly offsets: number[] = [];
  readonly lengths: number[] = [];
  readonly addresses: (SocketAddress | null)[] = [];
  readonly truncated: boolean[] = [];
  /** For each message of a send, the index after its last datagram. */
  readonly ends: number[] = [];
  size = 0;
  sent = 0;

  constructor(capacity: number, datagramSize: number) {
    this.capacity = capacity;
    this.datagramSize = datagramSize;
    this.messages = new Messages(capacity, capacity * datagramSize);
  }

  clear(): void {
    this.size = this.sent = 0;
  }

  append(offset: number, length: number, address: SocketAddress | null, truncated: boolean): void {
    const index = this.size++;
    this.offsets[index] = offset;
    this.lengths[index] = length;
    this.addresses[index] = address;
    this.truncated[index] = truncated;
  }
}
