import {
  darwinDevices,
  darwinJobControl,
  LINUX_BAUD_CODES,
  linuxDevices,
  linuxJobControl,
  linuxRouting,
} from "../../ffi/abi/devices.ts";
import { darwinSignals, linuxSignals } from "../../ffi/abi/signals.ts";
import { testDarwinTable } from "./darwin_table.ts";
import { testLinuxTable } from "./linux_table.ts";

/** Restated from Go's `CtlInfo` and `Termios`: the crate lacks the first, and sizes the second's array by a name. */
const RESTATED = `
  pub struct ctl_info { ctl_id: u32, ctl_name: [u8; 96], }
  pub struct Termios { c_iflag: u64, c_oflag: u64, c_cflag: u64, c_lflag: u64, c_cc: [u8; 20], c_ispeed: u64, c_ospeed: u64, }`;
const { termios: Termios, ...otherStructs } = darwinDevices.structs;

testLinuxTable(
  "the table of devices",
  () => ({ ...linuxDevices, constants: { ...linuxDevices.constants, ...LINUX_BAUD_CODES } }),
  ["linux/limits", "linux/termios", "linux/if", "linux/if_tun", "stddef", "unistd"],
);
testDarwinTable("the table of devices", () => ({ ...darwinDevices, structs: { Termios, ...otherStructs } }), RESTATED);
testLinuxTable("the table of signals", () => linuxSignals, ["signal", "stddef"]);
testDarwinTable("the table of signals", () => darwinSignals);
testLinuxTable("the table of job control", () => linuxJobControl, ["signal"]);
testDarwinTable("the table of job control", () => darwinJobControl);
testLinuxTable("the table of routing", () => linuxRouting, ["linux/rtnetlink", "stddef"]);
