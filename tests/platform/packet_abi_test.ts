import { linuxPacket } from "../../ffi/abi/packet.ts";
import { testLinuxTable } from "./linux_table.ts";

testLinuxTable("the packet table", () => linuxPacket, ["stddef", "sys/socket", "linux/if_ether", "linux/if_packet"]);
