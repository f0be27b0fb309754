// The select-with-consumer loop that the example servers share.
import { IOException, SelectionKey, type Selector, type ServerSocketChannel, type SocketChannel } from "../mod.ts";

/** A key's attachment. An `IOException` from `onReady` ends that connection alone. */
export interface Handler {
  onReady(key: SelectionKey<Handler>): void;
  close(): void;
}

/** How long accepting rests after a failure such as EMFILE, which would otherwise repeat at once. */
const REST_MS = 100;

/** Serves until the selector is closed. `open` gets each new non-blocking connection, and registers it. */
export function serve(
  selector: Selector<Handler>,
  server: ServerSocketChannel,
  open: (client: SocketChannel) => void,
): void {
  let restUntil = 0;
  const accepting = server.configureBlocking(false).register(selector, SelectionKey.OP_ACCEPT, {
    onReady() {
      const client = server.accept();
      try {
        if (client) open(client.configureBlocking(false));
      } catch (error) {
        client?.close();
        throw error;
      }
    },
    close() {
      accepting.interestOps(0);
      restUntil = performance.now() + REST_MS;
    },
  });

  const dispatch = (key: SelectionKey<Handler>) => {
    try {
      key.attachment().onReady(key);
    } catch (error) {
      if (!(error instanceof IOException)) throw error;
      key.attachment().close();
    }
  };
  try {
    while (selector.isOpen()) {
      if (restUntil > 0 && performance.now() >= restUntil) {
        restUntil = 0;
        accepting.interestOps(SelectionKey.OP_ACCEPT);
      }
      selector.select(dispatch, restUntil > 0 ? REST_MS : 0);
    }
  } catch (error) {
    // Another thread's close can come between any two calls.
    if (selector.isOpen()) throw error;
  }
}

const discarded = new Uint8Array(4096);

/** Ends a connection after its last reply. Closing with bytes unread would reset it, and lose the reply. */
export function hangUp(key: SelectionKey): void {
  const client = (key.channel() as SocketChannel).shutdownOutput();
  const close = () => client.close();
  key.interestOps(SelectionKey.OP_READ).attach({ close, onReady: () => client.read(discarded) < 0 && close() });
}
