// Darwin's socket habits, for tests on Linux: a small send buffer that bounds a datagram, ENOBUFS for a full Unix queue,
// and proc_pidfdinfo in place of SO_ACCEPTCONN.
#include <errno.h>
#include <stdint.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

static int option(int fd, int name) {
  int value = 0;
  getsockopt(fd, SOL_SOCKET, name, &value, &(socklen_t){sizeof value});
  return value;
}

int darwin_socket(int domain, int type, int protocol) {
  int fd = socket(domain, type, protocol), local = domain == AF_UNIX;
  if (fd < 0 || option(fd, SO_TYPE) != SOCK_DGRAM) return fd;
  // Linux doubles these.
  setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &(int){(local ? 2048 : 9216) / 2}, sizeof(int));
  if (local) setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &(int){4096 / 2}, sizeof(int));
  return fd;
}

int darwin_sendmsg(int fd, const struct msghdr *message, int flags) {
  size_t length = 0;
  for (size_t i = 0; i < message->msg_iovlen; i++) length += message->msg_iov[i].iov_len;
  if (length > option(fd, SO_SNDBUF)) return errno = EMSGSIZE, -1;
  int result = sendmsg(fd, message, flags);
  if (result < 0 && errno == EAGAIN && option(fd, SO_DOMAIN) == AF_UNIX) errno = ENOBUFS;
  return result;
}

int darwin_sendto(int fd, void *bytes, size_t length, int flags, void *to, socklen_t size) {
  return darwin_sendmsg(fd, &(struct msghdr){to, size, &(struct iovec){bytes, length}, 1}, flags);
}

int darwin_send(int fd, void *bytes, size_t length, int flags) { return darwin_sendto(fd, bytes, length, flags, 0, 0); }

int darwin_getsockopt(int fd, int level, int name, void *value, socklen_t *size) {
  if (level == SOL_SOCKET && name == SO_ACCEPTCONN) return errno = ENOPROTOOPT, -1;
  return getsockopt(fd, level, name, value, size);
}

int darwin_proc_pidfdinfo(int pid, int fd, int flavor, uint8_t *info, int size) {
  if (pid != getpid() || flavor != 3 || size < 792 || !option(fd, SO_TYPE)) return 0;
  memset(info, 0xff, 792);
  if (!option(fd, SO_ACCEPTCONN)) info[188] &= ~2;
  return 792;
}
