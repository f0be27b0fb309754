// Network namespaces of a test's own, in which it is root.
import { isolated, needs, output, run, start } from "../support.ts";

const shell = (setup, line) => ["sh", "-ec", `ip link set lo up\n${setup}\nexec "$@"`, "sh", ...line];

/** Puts a command in a new namespace, after some shell commands. */
export const wrapped = (setup, line) => ["unshare", "-rn", ...shell(setup, line)];
export const inNamespace = (setup, line) => run(wrapped(setup, line));
export const isolatedInNamespace = (setup, body) => isolated(body, { wrap: (line) => wrapped(setup, line) });

/** Runs a command without any capability. */
export const unprivileged = (line) => ["setpriv", "--bounding-set=-all", ...line];

const permitted = inNamespace("", ["true"]).status === 0;

/** Test options that skip without namespaces, or without one of these programs. */
export function needsNamespace(...programs) {
  return {
    ...permitted ? needs(...programs) : { skip: "needs ip, and the right to make namespaces" },
    timeout: 60_000,
  };
}

/** A namespace that lasts until it is disposed of. Those that are to be linked share a `parent`'s user namespace. */
export async function namespace(setup = "", parent?) {
  const hold = shell(setup, ["sh", "-c", "echo ready; exec cat"]);
  const holder = start(parent ? parent.enter(["unshare", "-n", ...hold]) : ["unshare", "-rn", ...hold]);
  if (await holder.line() !== "ready") throw new Error(`could not set up a namespace with: ${setup}`);
  const { pid } = holder.child;
  const enter = (line) => ["nsenter", "--preserve-credentials", "-U", "-n", "-t", String(pid), ...line];
  return {
    pid,
    enter,
    sh: (script) => output(enter(["sh", "-ec", script])),
    [Symbol.asyncDispose]: holder[Symbol.asyncDispose],
  };
}

/** Two linked interfaces that send nothing of their own accord. */
export const VETH = `ip link add near address 02:00:00:00:00:01 type veth peer name far address 02:00:00:00:00:02
  for link in near far; do echo 1 > /proc/sys/net/ipv6/conf/$link/disable_ipv6; ip link set $link up; done
  until [ $(ip link | grep -c 'state UP') = 2 ]; do sleep 0.02; done`;
