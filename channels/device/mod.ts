export { type ActivatedChannel, activatedChannels } from "./inherited.ts";
export { PollableChannel } from "./pollable_channel.ts";
export { TimerChannel } from "./timer_channel.ts";
