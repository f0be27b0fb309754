/** The ABI of catching a signal. It is the same on both architectures. */

export const linuxSignals = {
  constants: {
    SIGHUP: 1,
    SIGINT: 2,
    SIGQUIT: 3,
    SIGUSR1: 10,
    SIGUSR2: 12,
    SIGALRM: 14,
    SIGTERM: 15,
    SIGCONT: 18,
    SIGTSTP: 20,
    SIGWINCH: 28,
    SA_SIGINFO: 4,
    SA_RESTART: 0x10000000,
  },
  structs: { sigaction: { size: 152, sa_handler: [0, 8], sa_flags: [136, 4] } },
} as const;

export const darwinSignals = {
  constants: {
    SIGHUP: 1,
    SIGINT: 2,
    SIGQUIT: 3,
    SIGUSR1: 30,
    SIGUSR2: 31,
    SIGALRM: 14,
    SIGTERM: 15,
    SIGCONT: 19,
    SIGTSTP: 18,
    SIGWINCH: 28,
    SA_SIGINFO: 64,
    SA_RESTART: 2,
  },
  structs: { sigaction: { size: 16, sa_handler: [0, 8], sa_flags: [12, 4] } },
} as const;
