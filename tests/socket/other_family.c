// Stream sockets of a family that the library does not know, for tests: AF_VSOCK outside, abstract Unix sockets inside.
#define _GNU_SOURCE
#include <string.h>
#include <sys/socket.h>

static int inward(int (*call)(int, const struct sockaddr *, socklen_t), int fd, const void *name, socklen_t size) {
  struct sockaddr_storage copy;
  memcpy(&copy, name, size);
  copy.ss_family = copy.ss_family == AF_VSOCK ? AF_UNIX : AF_UNSPEC;
  return call(fd, (void *)&copy, size);
}

static int outward(int result, struct sockaddr *name) {
  if (result >= 0) name->sa_family = AF_VSOCK;
  return result;
}

int other_bind(int fd, void *name, socklen_t size) { return inward((void *)bind, fd, name, size); }
int other_connect(int fd, void *name, socklen_t size) { return inward((void *)connect, fd, name, size); }
int other_getsockname(int fd, void *name, socklen_t *size) { return outward(getsockname(fd, name, size), name); }
int other_getpeername(int fd, void *name, socklen_t *size) { return outward(getpeername(fd, name, size), name); }
int other_accept4(int fd, void *name, socklen_t *size, int flags) { return outward(accept4(fd, name, size, flags), name); }

int other_getsockopt(int fd, int level, int option, int *value, socklen_t *size) {
  int result = getsockopt(fd, level, option, value, size);
  if (result == 0 && level == SOL_SOCKET && option == SO_DOMAIN) *value = AF_VSOCK;
  return result;
}
