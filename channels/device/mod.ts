export { type ActivatedChannel, activatedChannels } from "./inherited.ts";
export { PollableChannel, type Pty, type TunChannel } from "./pollable_channel.ts";
export type { RawOptions, SerialOptions, Terminal, TerminalSize } from "./terminal.ts";
export { TimerChannel } from "./timer_channel.ts";
export type { TunOptions } from "./tun.ts";
