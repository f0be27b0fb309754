/** What Linux has for using the page cache without waiting. It is the same on every architecture. */
export const pageCache = {
  constants: { RWF_NOWAIT: 8, PR_GET_SECCOMP: 21, __NR_cachestat: 451 },
  structs: {
    cachestat_range: { size: 16, off: [0, 8], len: [8, 8] },
    cachestat: { size: 40, nr_dirty: [8, 8], nr_writeback: [16, 8] },
  },
} as const;
