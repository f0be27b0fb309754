/** The C ABI of this platform. Names are C's own, so that each can be looked up in its man page. */
import { host } from "./host.ts";
import { darwinAbi } from "./darwin.ts";
import { linuxAbi } from "./linux.ts";

const architecture = host.architecture === "arm64" ? "arm64" : "x64";

/** For mechanisms that one system alone has, such as epoll. */
export const linux = linuxAbi(architecture);
export const darwin = darwinAbi(architecture);

export type Abi = typeof linux | typeof darwin;

/** An unsupported platform gets a table too, so that importing works; its first native call is refused. */
export const abi: Abi = host.os === "darwin" ? darwin : linux;

/** The error numbers, constants and struct layouts that every platform has. */
export const { errno: E, constants: C, structs: S } = abi;
