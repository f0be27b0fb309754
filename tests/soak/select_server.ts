// The example's select loop, which also prints the size of its heap for each byte on standard input.
import { PollableChannel, Selector } from "../../mod.ts";
import { printHeap } from "./heap.ts";

// The example never yields to the event loop, so the question is read between two of its selections.
const input = PollableChannel.stdin().configureBlocking(false), question = new Uint8Array(1);
const { open } = Selector;
Selector.open = () => {
  const selector = open(), select = selector.select.bind(selector);
  selector.select = (action) => {
    const count = select(action, 100);
    if (count === 0 && input.read(question) > 0) printHeap();
    return count;
  };
  return selector;
};
await import("../../examples/echo_server.ts");
