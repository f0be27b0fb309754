import { run } from "../support.ts";

/** A `wrap` for `isolated`: network, mount and host name namespaces of its own, after some shell commands. */
export function inNamespace(setup) {
  return (line) => ["unshare", "-rnmu", "sh", "-ec", `ip link set lo up; ${setup}; exec "$@"`, "sh", ...line];
}

export const needsNamespace = {
  skip: run(inNamespace("true")(["true"])).status !== 0 && "needs unshare and ip",
  timeout: 60_000,
};

/** Writes until the socket takes no more, and returns the count. The channel is left non-blocking. */
export function fill(channel) {
  const chunk = new Uint8Array(1 << 16);
  let total = 0;
  channel.configureBlocking(false);
  for (let count; (count = channel.write(chunk)) > 0;) total += count;
  return total;
}

/** Reads a blocking channel to its end, and returns the count. */
export function drain(channel) {
  const chunk = new Uint8Array(1 << 16);
  let total = 0;
  for (let count; (count = channel.read(chunk)) >= 0;) total += count;
  return total;
}
