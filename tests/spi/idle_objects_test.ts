// What one object costs does not depend on how many others there are.
import { test } from "node:test";
import { assertEquals } from "#assert";
import * as nio from "../../mod.ts";
import { Inbox } from "../../spi/support/mailbox.ts";

class Idle extends nio.AbstractInterruptibleChannel {
  closed = false;
  implCloseChannel() {
    this.closed = true;
  }
}

/** Closes the first `count` of 1,000 shared channels by their tokens, and delivers the mail once. */
function closeRemotely(count) {
  const channels = Array.from({ length: 1000 }, () => new Idle());
  const remotes = channels.map((channel) => nio.RemoteChannel.from(channel.share()));
  const { deliver } = Inbox.prototype;
  let visits = 0;
  Inbox.prototype.deliver = function () {
    visits++;
    deliver.call(this);
  };
  try {
    for (const remote of remotes.slice(0, count)) remote.close(), remote.close();
    nio.Thread.interrupted();
    return { visits, closed: channels.filter((channel) => channel.closed).length };
  } finally {
    Inbox.prototype.deliver = deliver;
    channels.forEach((channel) => channel.close());
  }
}

test("remote requests visit only the objects that they are for", () => {
  for (const count of [1, 10]) assertEquals(closeRemotely(count), { visits: count, closed: count });
});

test("a burst of remote requests loses none, and the next is cheap again", () => {
  assertEquals(closeRemotely(500).closed, 500);
  assertEquals(closeRemotely(1), { visits: 1, closed: 1 });
});
