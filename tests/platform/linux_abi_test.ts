import { linuxAbi } from "../../ffi/abi/linux.ts";
import { testLinuxTable } from "./linux_table.ts";

const HEADERS =
  `errno fcntl ifaddrs limits netdb poll signal stddef time unistd net/if netinet/in netinet/tcp netinet/udp
  netpacket/packet sys/epoll sys/eventfd sys/ioctl sys/mman sys/socket sys/stat sys/statvfs sys/timerfd sys/un
  linux/netlink`.split(/\s+/);

testLinuxTable("the main table", linuxAbi, HEADERS);
