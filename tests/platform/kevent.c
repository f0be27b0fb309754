// A kqueue for tests, on epoll, with Darwin's struct kevent. It has the habits that trip callers up: a descriptor is
// reported once for each filter, changes fail with ENOENT and EPIPE, and our own shutdown puts EV_EOF on the write filter.
// A file is silent at its end, a device needs NOTE_LOWAT, and a directory is refused. A FIFO, unlike a pipe, shows
// only its bytes and its room, and never its other side's close: neither here nor in poll, which Darwin builds on kqueue.
#define _GNU_SOURCE
#include <errno.h>
#include <linux/magic.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdint.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <sys/timerfd.h>
#include <sys/vfs.h>
#include <time.h>
#include <unistd.h>

struct kevent { uintptr_t ident; int16_t filter; uint16_t flags; uint32_t fflags; intptr_t data; void *udata; };
enum { EVFILT_READ = -1, EVFILT_WRITE = -2, EVFILT_VNODE = -4, EVFILT_TIMER = -7, EVFILT_USER = -10, NOTE_LOWAT = 1, NOTE_TRIGGER = 0x1000000 };
enum { EV_ADD = 1, EV_DELETE = 2, EV_RECEIPT = 0x40, EV_ERROR = 0x4000, EV_EOF = 0x8000 };
enum { MOST = 2048, USER = -1, TIMER = -2 };

// By queue. An eventfd outlives its queue and serves the next one with that number.
// `plain` is for files and devices that epoll refuses.
static struct { int user, timer; uint8_t watched[MOST], plain[MOST]; } queues[MOST];

int has_darwin_numbers(void) { return 1; }

static int is_fifo(int fd) {
  struct stat status;
  struct statfs system;
  return !fstat(fd, &status) && S_ISFIFO(status.st_mode) && !fstatfs(fd, &system) && system.f_type != PIPEFS_MAGIC;
}

int poll(struct pollfd *entries, nfds_t count, int timeout) {
  struct timespec limit = {timeout / 1000, timeout % 1000 * 1000000L};
  struct pollfd kept[count + 1];
  memcpy(kept, entries, count * sizeof *kept);
  for (;;) {
    int found = ppoll(kept, count, timeout < 0 ? NULL : &limit, NULL), hidden = 0;
    for (nfds_t i = 0; i < count; i++) {
      entries[i].revents = kept[i].revents;
      if (kept[i].revents && !(kept[i].revents & kept[i].events) && is_fifo(kept[i].fd)) kept[i].fd = -1, hidden = 1;
    }
    if (found < 0 || !hidden) return found;
  }
}

int kqueue(void) {
  int kq = epoll_create1(0);
  eventfd_t stale;
  if (kq < 0 || kq >= MOST) return -1;
  memset(queues[kq].watched, 0, MOST);
  memset(queues[kq].plain, 0, MOST);
  if (!queues[kq].user) queues[kq].user = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
  eventfd_read(queues[kq].user, &stale);
  return kq;
}

static int apply(int kq, struct kevent change) {
  if (change.filter == EVFILT_USER) {
    if (change.fflags & NOTE_TRIGGER) return eventfd_write(queues[kq].user, 1) ? errno : 0;
    return epoll_ctl(kq, EPOLL_CTL_ADD, queues[kq].user, &(struct epoll_event){EPOLLIN, {.fd = USER}}) ? errno : 0;
  }
  if (change.filter == EVFILT_TIMER) {
    if (change.flags & EV_DELETE) return close(queues[kq].timer) ? errno : 0;
    struct timespec period = {change.data / 1000, change.data % 1000 * 1000000};
    int timer = queues[kq].timer = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
    timerfd_settime(timer, 0, &(struct itimerspec){period, period}, NULL);
    return epoll_ctl(kq, EPOLL_CTL_ADD, timer, &(struct epoll_event){EPOLLIN, {.fd = TIMER}}) ? errno : 0;
  }
  int fd = change.ident, bit = change.filter == EVFILT_READ ? EPOLLIN : EPOLLOUT;
  struct stat status;
  if (fd >= MOST || fstat(fd, &status)) return EBADF;
  int type = status.st_mode & S_IFMT, has_vnode = type == S_IFREG || type == S_IFCHR || type == S_IFDIR || is_fifo(fd);
  if (change.filter == EVFILT_VNODE) return has_vnode ? 0 : EINVAL;
  int modest = change.fflags & NOTE_LOWAT && change.data == 1;
  if (change.flags & EV_ADD && (type == S_IFDIR || (type == S_IFCHR && !modest))) return EINVAL;
  int before = queues[kq].watched[fd], after = change.flags & EV_ADD ? before | bit : before & ~bit;
  if (change.flags & EV_DELETE && !(before & bit)) return ENOENT;
  int operation = !before ? EPOLL_CTL_ADD : after ? EPOLL_CTL_MOD : EPOLL_CTL_DEL;
  if (epoll_ctl(kq, operation, fd, &(struct epoll_event){after | (after & EPOLLIN ? EPOLLRDHUP : 0), {.fd = fd}})) {
    // A FIFO whose other side had closed has been taken out.
    if (errno == EPERM) queues[kq].plain[fd] = after;
    else if (errno != ENOENT || !is_fifo(fd)) return errno;
  }
  queues[kq].watched[fd] = after;
  struct pollfd state = {fd};
  int widowed = type == S_IFIFO && !is_fifo(fd) && poll(&state, 1, 0) > 0;
  return !widowed ? 0 : change.flags & EV_ADD ? EPIPE : ENOENT;
}

static int has_shut_output(int fd) {
  struct tcp_info info;
  return !getsockopt(fd, IPPROTO_TCP, TCP_INFO, &info, &(socklen_t){sizeof info}) &&
         (info.tcpi_state == TCP_FIN_WAIT1 || info.tcpi_state == TCP_FIN_WAIT2);
}

int kevent(int kq, const struct kevent *changes, int count, struct kevent *events, int room, const struct timespec *timeout) {
  int filled = 0;
  for (int i = 0; i < count; i++) {
    struct kevent change = changes[i];
    int error = apply(kq, change);
    if (!error && !(change.flags & EV_RECEIPT)) continue;
    if (filled == room) return errno = error, error ? -1 : filled;
    change.flags |= EV_ERROR, change.data = error;
    events[filled++] = change;
  }
  if (filled > 0 || room == 0) return filled;

  for (int fd = 0; fd < MOST; fd++) {
    struct stat status;
    int plain = queues[kq].plain[fd];
    if (!plain || fstat(fd, &status)) continue;
    int at_end = S_ISREG(status.st_mode) && lseek(fd, 0, SEEK_CUR) == status.st_size;
    if (plain & EPOLLIN && !at_end && filled < room) events[filled++] = (struct kevent){fd, EVFILT_READ};
    if (plain & EPOLLOUT && filled < room) events[filled++] = (struct kevent){fd, EVFILT_WRITE};
  }

  struct epoll_event ready[MOST];
  int found = epoll_wait(kq, ready, MOST, filled ? 0 : timeout ? timeout->tv_sec * 1000 + timeout->tv_nsec / 1000000 : -1);
  // All the read filters first, so that one descriptor's two events lie apart.
  for (int bit = EPOLLIN; bit <= EPOLLOUT; bit += EPOLLOUT - EPOLLIN) {
    for (int i = 0; i < found && filled < room; i++) {
      int fd = ready[i].data.fd, happened = ready[i].events;
      if (fd == USER) {
        if (!eventfd_read(queues[kq].user, &(eventfd_t){0})) events[filled++] = (struct kevent){0, EVFILT_USER};
      } else if (fd == TIMER) {
        if (read(queues[kq].timer, &(uint64_t){0}, 8) > 0) events[filled++] = (struct kevent){0, EVFILT_TIMER};
      } else if (!(happened & (EPOLLIN | EPOLLOUT)) && is_fifo(fd)) {
        epoll_ctl(kq, EPOLL_CTL_DEL, fd, NULL);
      } else if (queues[kq].watched[fd] & bit && happened & (bit | EPOLLHUP | EPOLLERR)) {
        int ended = happened & (EPOLLHUP | EPOLLERR) || (bit == EPOLLIN ? happened & EPOLLRDHUP : has_shut_output(fd));
        events[filled++] = (struct kevent){fd, bit == EPOLLIN ? EVFILT_READ : EVFILT_WRITE, ended ? EV_EOF : 0, happened & EPOLLERR ? ECONNRESET : 0};
      }
    }
  }
  return found < 0 ? -1 : filled;
}
