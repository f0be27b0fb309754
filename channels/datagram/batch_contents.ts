import { Messages } from "../../ffi/net/datagram_batch.ts";
import { CONTROL_SIZE } from "../../ffi/net/message.ts";
import type { InetAddress } from "../net/inet_address.ts";
import type { SocketAddress } from "../net/socket_address.ts";
import type { DatagramDescriptor } from "./datagram_descriptor.ts";
import type { ReceivedMessage } from "./message.ts";

/** What a batch holds: the memory, and where each datagram lies in it. */
export class BatchContents {
  readonly capacity: number;
  readonly datagramSize: number;
  readonly keepsMessages: boolean;
  readonly messages: Messages;
  readonly offsets: number[] = [];
  readonly lengths: number[] = [];
  readonly addresses: (SocketAddress | null)[] = [];
  readonly truncated: boolean[] = [];
  /** With `keepsMessages`, what is known of each received datagram. Added ones come after these. */
  readonly received: ReceivedMessage[] = [];
  /** The address that the answer to each of those is sent from, and the socket that they came by. */
  readonly sources: (InetAddress | undefined)[] = [];
  receiver: DatagramDescriptor | null = null;
  /** For each message of a send, the index after its last datagram. */
  readonly ends: number[] = [];
  size = 0;
  sent = 0;

  constructor(capacity: number, datagramSize: number, keepsMessages: boolean) {
    this.keepsMessages = keepsMessages;
    this.capacity = capacity;
    this.datagramSize = datagramSize;
    this.messages = new Messages(
      capacity,
      capacity * datagramSize,
      undefined,
      keepsMessages ? CONTROL_SIZE : undefined,
    );
  }

  clear(): void {
    this.size = this.sent = 0;
    if (!this.receiver) return;
    this.received.length = this.sources.length = 0;
    this.receiver = null;
  }

  append(offset: number, length: number, address: SocketAddress | null, truncated: boolean): void {
    const index = this.size++;
    this.offsets[index] = offset;
    this.lengths[index] = length;
    this.addresses[index] = address;
    this.truncated[index] = truncated;
  }
}
