// What compiled against version 0.1.0, where channels and keys had no family or channel in their types.
import {
  AbstractSelectableChannel,
  AbstractSelectionKey,
  AbstractSelector,
  type InetSocketAddress,
  type ProtocolFamily,
  SelectableChannel,
  type SelectAction,
  SelectionKey,
  Selector,
  ServerSocketChannel,
  SocketAddress,
  type SocketAddressLike,
  SocketChannel,
  StandardProtocolFamily,
  type UnixDomainSocketAddress,
} from "../../mod.ts";

const { INET, UNIX } = StandardProtocolFamily;
declare const anyServer: ServerSocketChannel, anyKey: SelectionKey<null>, anySelector: Selector;

let family = INET;
if (family !== UNIX) family = UNIX;

let server = ServerSocketChannel.open();
export const port: number = (server.getLocalAddress() as InetSocketAddress).getPort();
export const path: string = (anyServer.getLocalAddress() as UnixDomainSocketAddress).getPath();
server = ServerSocketChannel.open(family);
server = ServerSocketChannel.open(UNIX);
server = anyServer;

const clients = [SocketChannel.open()];
clients.push(anyServer.accept()!, SocketChannel.open({ path: "s" }), anyKey.channel() as SocketChannel);
export const plainClients: SocketChannel[] = clients;
export const opened: SocketChannel[] = [3, 4].map(SocketChannel.adopt);
export const connected: SocketChannel[] = [{ port: 1 }, { path: "s" }].map(SocketChannel.open);

let selector = Selector.open();
selector = anySelector;
const keys = [server.register(selector, SelectionKey.OP_ACCEPT)];
keys.push(anyKey, clients[0].register(selector, SelectionKey.OP_READ));
export const typedKey: SelectionKey<string> = clients[0].register<string>(selector, SelectionKey.OP_READ, "state");
selector.select((key: SelectionKey) => key === keys[0] || (key.channel() as SocketChannel).read(new Uint8Array(1)));
Selector.open<string>().select(((key) => key.attachment().length) satisfies SelectAction<string>);

export function describe(address: SocketAddressLike): unknown {
  if (address instanceof SocketAddress) return address;
  return "port" in address ? address.hostname : address.path;
}

export class OwnAddress extends SocketAddress {
  private port = "the third door";

  equals(other: unknown): boolean {
    return other instanceof OwnAddress && other.port === this.port;
  }
}

export declare abstract class OwnSocket extends SocketChannel {
  static open(): OwnSocket;
  static adopt(fd: number): OwnSocket;
  static openPair(): [OwnSocket, OwnSocket];
  getLocalAddress(): SocketAddress | null;
  getRemoteAddress(): OwnAddress;
}

export declare abstract class OwnServer extends ServerSocketChannel {
  static open(family?: ProtocolFamily): OwnServer;
  static openSeqpacket(): OwnServer;
  accept(): OwnSocket | null;
  getLocalAddress(): SocketAddress | null;
}

export declare abstract class OwnKey<Attachment> extends AbstractSelectionKey<Attachment> {
  channel(): SelectableChannel;
}

export declare abstract class OwnChannel extends AbstractSelectableChannel {
  register<Attachment = null>(selector: Selector, ops: number, attachment?: Attachment): SelectionKey<Attachment>;
}

export declare abstract class BareChannel extends SelectableChannel {
  register<Attachment = null>(selector: Selector, ops: number, attachment?: Attachment): OwnKey<Attachment>;
  keyFor<Attachment = unknown>(selector: Selector): OwnKey<Attachment> | null;
}

export declare abstract class OwnSelector extends AbstractSelector {
  static open<Attachment = unknown>(): Selector<Attachment>;
  keys(): ReadonlySet<SelectionKey>;
  selectedKeys(): Set<SelectionKey>;
}

selector = null! as OwnSelector;
export const selected: Set<SelectionKey<string>> = Selector.open<string>().selectedKeys();
export const first: string = Array.from(Selector.open<string>().keys())[0].attachment();
