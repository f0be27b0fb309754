/**
 * How a thread that idles in its runtime's event loop learns that one descriptor, its poller's, is readable. A notifier
 * is opened with that descriptor and a listener, which it calls from the event loop, now and then without cause.
 */
export interface Notifier {
  /**
   * Makes sure that the listener is called once the descriptor is readable, and says whether the wait keeps the thread
   * alive. Returns the reason if the notifier has stopped working.
   */
  arm(keepAlive: boolean): string | undefined;

  /** Nothing waits, so the listener need not be called until the next `arm`. The thread may end. */
  disarm(): void;

  /** Lets go of the descriptor, which is closed next. */
  close(): void;
}

/**
 * Opens a notifier, or returns why it cannot, or undefined if this kind is not meant for this runtime. `age` is how many
 * milliseconds the caller has been in use.
 */
export type OpenNotifier = (fd: number, listener: () => void, age: number) => Notifier | string | undefined;
