import { existsSync, readFileSync } from "node:fs";
import { TCP_INFO_SIZE, tcpInfoMembers } from "../../ffi/abi/tcp_info.ts";
import { testLinuxTable } from "./linux_table.ts";

const HEADER = "/usr/include/linux/tcp.h";

/** The installed header may be older than the table, which is then compared as far as the header goes. */
function table() {
  const header = existsSync(HEADER) ? readFileSync(HEADER, "utf8") : "";
  const members = Object.entries(tcpInfoMembers).filter(([name]) => header.includes(`${name};`));
  const [offset, width] = members.at(-1)[1];
  const size = Math.min(TCP_INFO_SIZE, Math.ceil((offset + width) / 8) * 8);
  return { structs: { tcp_info: { size, ...Object.fromEntries(members) } } };
}

testLinuxTable("the table of tcp_info", table, ["stddef", "linux/tcp"]);
