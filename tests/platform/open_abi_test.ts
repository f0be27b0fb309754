import { darwinOpen, linuxOpen } from "../../ffi/abi/open.ts";
import { testDarwinTable } from "./darwin_table.ts";
import { testLinuxTable } from "./linux_table.ts";

testLinuxTable("the table for opening files", linuxOpen, ["stddef", "fcntl", "sys/syscall", "linux/openat2"]);
testDarwinTable("the table for opening files", () => darwinOpen);
