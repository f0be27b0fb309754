/** What a Linux packet socket tells of a frame beside its bytes, once PACKET_AUXDATA is on. */
import { linuxPacket } from "../abi/packet.ts";
import { Struct } from "../memory.ts";
import type { Control } from "./control.ts";
import { getIntOption, setIntOption } from "./socket.ts";

const { SOL_PACKET, PACKET_AUXDATA, TP_STATUS_VLAN_VALID, TP_STATUS_VLAN_TPID_VALID, ETH_P_8021Q } =
  linuxPacket.constants;
const { size, tp_status, tp_len, tp_vlan_tci, tp_vlan_tpid } = linuxPacket.structs.tpacket_auxdata;

export interface FrameDetails {
  originalLength: number;
  tag?: { vlan: number; vlanProtocol: number };
}

/** Turns the option on, which also covers the frames that are waiting. False if it was on already. */
export function askForFrameDetails(fd: number): boolean {
  return getIntOption(fd, SOL_PACKET, PACKET_AUXDATA) === 0 && setIntOption(fd, SOL_PACKET, PACKET_AUXDATA, 1) === 0;
}

export function hasFrameDetails({ level, type, data }: Control): boolean {
  return level === SOL_PACKET && type === PACKET_AUXDATA && data.length >= size;
}

export function decodeFrameDetails(data: Uint8Array): FrameDetails {
  const details = new Struct(data);
  const status = details.get(tp_status);
  const originalLength = details.get(tp_len);
  if (!(status & TP_STATUS_VLAN_VALID)) return { originalLength };
  const vlanProtocol = status & TP_STATUS_VLAN_TPID_VALID ? details.get(tp_vlan_tpid) : ETH_P_8021Q;
  return { originalLength, tag: { vlan: details.get(tp_vlan_tci), vlanProtocol } };
}
