import { ByteBuffer, DatagramChannel } from "../../mod.ts";

export const encode = (text) => new TextEncoder().encode(text);
export const udp = (family?) => DatagramChannel.open(family).bind({ hostname: "127.0.0.1", port: 0 });

export function receiveText(channel) {
  const buffer = ByteBuffer.allocate(4096);
  return channel.receive(buffer) && new TextDecoder().decode(buffer.array().subarray(0, buffer.position()));
}
