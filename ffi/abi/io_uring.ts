/** The ABI of io_uring, which is the kernel's own and the same on every architecture. */
export const ioUring = {
  constants: {
    __NR_io_uring_setup: 425,
    __NR_io_uring_enter: 426,
    __NR_io_uring_register: 427,
    IORING_SETUP_SUBMIT_ALL: 128,
    IORING_SETUP_COOP_TASKRUN: 256,
    IORING_OFF_SQES: 0x10000000,
    IORING_REGISTER_FILES: 2,
    IORING_OP_POLL_ADD: 6,
    IORING_OP_SEND: 26,
    IOSQE_FIXED_FILE: 1,
    IOSQE_IO_HARDLINK: 8,
    IOSQE_CQE_SKIP_SUCCESS: 64,
  },
  structs: {
    io_uring_params: {
      size: 120,
      flags: [8, 4],
      sq_off: [40, 40],
      cq_off: [80, 40],
    },
    io_sqring_offsets: { size: 40, tail: [4, 4], array: [24, 4] },
    io_cqring_offsets: { size: 40, tail: [4, 4] },
    io_uring_sqe: {
      size: 64,
      opcode: [0, 1],
      flags: [1, 1],
      fd: [4, 4],
      addr: [16, 8],
      len: [24, 4],
      rw_flags: [28, 4],
    },
  },
} as const;
