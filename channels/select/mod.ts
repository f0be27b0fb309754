export { DescriptorChannel } from "./descriptor_channel.ts";
