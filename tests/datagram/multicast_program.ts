// Runs in a namespace where the interface "near" has the addresses below.
import { assertEquals } from "#assert";
import * as nio from "../../mod.ts";
import { encode } from "./fixtures.ts";

const { DatagramChannel, InetAddress, InetSocketAddress, StandardSocketOptions: options } = nio;
const near = nio.NetworkInterface.getByName("near");
assertEquals([near.supportsMulticast(), near.getHardwareAddress().length], [true, 6]);

for (const names of [["ff15::77", "fd00::1", "fd00::2"], ["239.255.77.1", "192.0.2.1", "192.0.2.2"]]) {
  const [group, source, stranger] = names.map((name) => InetAddress.getByName(name));
  using member = DatagramChannel.open().bind(null).configureBlocking(false);
  using selector = nio.Selector.open();
  using sender = DatagramChannel.open().bind(new InetSocketAddress(source, 0)).setOption(options.IP_MULTICAST_IF, near);
  member.register(selector, nio.SelectionKey.OP_READ);
  const expect = (heard) => {
    sender.send(encode("x"), new InetSocketAddress(group, member.getLocalAddress().getPort()));
    selector.select(() => {}, heard ? 5000 : 20);
    assertEquals(member.receive(new Uint8Array(1)) !== null, heard, `${group}`);
  };
  const key = member.join(group, near);
  expect(true);
  key.block(source);
  expect(false);
  key.unblock(source);
  expect(true);
  key.drop();
  expect(false);
  member.join(group, near, stranger);
  expect(false);
  member.join(group, near, source);
  expect(true);
}
