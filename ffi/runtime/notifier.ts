/**
 * How a thread that idles in its runtime's event loop learns that one descriptor, its poller's, is readable. A notifier
 * is opened with that descriptor and a listener, which it calls from the event loop, now and then without cause.
 */
export interface Notifier {
  /**
   * Makes sure that the listener is called once the descriptor is readable, and says whether the wait keeps the thread
   * alive. Returns false if it cannot do that just now.
   */
  arm(keepAlive: boolean): boolean;

  /** Nothing waits, so the listener need not be called until the next `arm`. The thread may end. */
  disarm(): void;

  /** Lets go of the descriptor, which is closed next. */
  close(): void;
}
