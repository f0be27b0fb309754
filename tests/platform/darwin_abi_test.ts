import { darwinAbi } from "../../ffi/abi/darwin.ts";
import { testDarwinTable } from "./darwin_table.ts";

/** Neither Go nor Rust has these, so they are restated from xnu's sys/proc_info.h around the crate's vinfo_stat. */
const PROC_INFO = `
  pub const PROC_PIDFDSOCKETINFO: c_int = 3;
  pub struct socket_fdinfo {
    pfi: [u64; 3], soi_stat: vinfo_stat, handles: [u64; 2], type_protocol: [c_int; 2], soi_family: c_int,
    soi_options: c_short, counts: [c_short; 7], soi_oobmark: u32, buffers: [u32; 12], kind_and_spare: [c_int; 2], soi_proto: [u64; 66],
  }`;

testDarwinTable("the main table", darwinAbi, PROC_INFO);
