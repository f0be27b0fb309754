// The select-with-consumer loop that the example servers share.
import { IOException, SelectionKey, type Selector, type ServerSocketChannel, SocketChannel, Thread } from "../mod.ts";

/** A key's attachment. An `IOException` from it ends that connection alone. */
export interface Handler {
  onReady(key: SelectionKey<Handler>): void;
  onSelected?(key: SelectionKey<Handler>): void;
  close(): void;
}

/** How long accepting rests after a failure such as EMFILE, which would otherwise repeat at once. */
const REST_MS = 100;

function dispatch(key: SelectionKey<Handler>, isPostponed = false): void {
  try {
    if (isPostponed) key.attachment().onSelected?.(key);
    else key.attachment().onReady(key);
  } catch (error) {
    if (!(error instanceof IOException)) throw error;
    key.attachment().close();
  }
}

const postponed: SelectionKey<Handler>[] = [];

/**
 * Has a key's `onSelected` called when all ready keys have had their `onReady`. Replies that are written in a row cost
 * less, because a client that the first has woken is still awake for the next.
 */
export function postpone(key: SelectionKey<Handler>): void {
  postponed.push(key);
}

/** Selects until the selector is closed or the thread is interrupted. `prepare` returns each selection's timeout. */
export function run(selector: Selector<Handler>, prepare = () => 0): void {
  const thread = Thread.currentThread();
  try {
    while (selector.isOpen() && !thread.isInterrupted()) {
      selector.select(dispatch, prepare());
      for (let key; (key = postponed.pop());) dispatch(key, true);
    }
  } catch (error) {
    // Another thread's close can come between any two calls.
    if (selector.isOpen()) throw error;
  }
}

/** Accepts connections for as long as `run` runs. `open` gets each new non-blocking connection, and registers it. */
export function serve(
  selector: Selector<Handler>,
  server: ServerSocketChannel,
  open: (client: SocketChannel) => void,
): void {
  /** When to start accepting, or null if it goes on. */
  let restUntil: number | null = 0;
  const acceptor: Handler = {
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
      server.keyFor(selector)!.interestOps(0);
      restUntil = performance.now() + REST_MS;
    },
  };

  run(selector, () => {
    if (restUntil === null) return 0;
    if (performance.now() < restUntil) return REST_MS;
    restUntil = null;
    server.configureBlocking(false).register(selector, SelectionKey.OP_ACCEPT, acceptor);
    return 0;
  });
}

const discarded = new Uint8Array(4096);

/** Ends a connection after its last reply. Closing with bytes unread would reset it, and lose the reply. */
export function hangUp(key: SelectionKey): void {
  const client = key.channel();
  if (!(client instanceof SocketChannel)) throw new TypeError(`${client} is not a connection`);
  client.shutdownOutput();
  key.interestOps(SelectionKey.OP_READ).attach({
    onReady() {
      if (client.read(discarded) < 0) client.close();
    },
    close: () => client.close(),
  });
}
