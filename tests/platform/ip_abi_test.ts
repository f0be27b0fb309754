import { darwinIp, linuxIp } from "../../ffi/abi/ip.ts";
import { testDarwinTable } from "./darwin_table.ts";
import { testLinuxTable } from "./linux_table.ts";

const HEADERS = `stddef time sys/time sys/socket netinet/in netinet/tcp linux/errqueue linux/filter linux/if_ether
  linux/netfilter_ipv4 linux/netfilter_ipv6/ip6_tables`.split(/\s+/);

testLinuxTable("the IP table", () => linuxIp, HEADERS);
testDarwinTable("the IP table", () => darwinIp);
