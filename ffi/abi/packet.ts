/** The control data of Linux's packet sockets. It does not vary with the architecture. */

export const linuxPacket = {
  constants: {
    SOL_PACKET: 263,
    PACKET_AUXDATA: 8,
    TP_STATUS_VLAN_VALID: 16,
    TP_STATUS_VLAN_TPID_VALID: 64,
    ETH_P_8021Q: 0x8100,
  },
  structs: {
    tpacket_auxdata: { size: 20, tp_status: [0, 4], tp_len: [4, 4], tp_vlan_tci: [16, 2], tp_vlan_tpid: [18, 2] },
  },
} as const;
