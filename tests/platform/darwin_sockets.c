// Darwin's socket habits, for tests on Linux: each departure from Linux names the file of xnu that it follows.
#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdint.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

static int option(int fd, int name) {
  int value = 0;
  getsockopt(fd, SOL_SOCKET, name, &value, &(socklen_t){sizeof value});
  return value;
}

static char has_own_hops[1024];

// udp_usrreq.c, uipc_usrreq.c: small buffers, which bound a datagram.
int darwin_socket(int domain, int type, int protocol) {
  int fd = socket(domain, type, protocol), local = domain == AF_UNIX;
  if (fd >= 0) has_own_hops[fd % 1024] = 0;
  if (fd < 0 || option(fd, SO_TYPE) != SOCK_DGRAM) return fd;
  // Linux doubles these.
  setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &(int){(local ? 2048 : 9216) / 2}, sizeof(int));
  if (local) setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &(int){4096 / 2}, sizeof(int));
  return fd;
}

// udp_usrreq.c: disconnecting clears the local address, and keeps the port.
int darwin_connect(int fd, const struct sockaddr *to, socklen_t size) {
  int domain = option(fd, SO_DOMAIN);
  if (to->sa_family != AF_UNSPEC || domain == AF_UNIX) return connect(fd, to, size);
  struct sockaddr_in6 local;
  getsockname(fd, (void *)&local, &(socklen_t){sizeof local});
  int fresh = socket(domain, SOCK_DGRAM | SOCK_NONBLOCK, 0);
  dup2(fresh, fd);
  close(fresh);
  bind(fd, (void *)&(struct sockaddr_in6){domain, local.sin6_port}, sizeof local);
  return errno = EAFNOSUPPORT, -1;
}

int darwin_sendmsg(int fd, struct msghdr *message, int flags) {
  struct cmsghdr *control = CMSG_FIRSTHDR(message);
  // udp_usrreq.c: nothing looks for a TTL among the control messages.
  if (control && control->cmsg_level == IPPROTO_IP && control->cmsg_type == IP_TTL) message->msg_controllen = 0;
  size_t length = 0;
  for (size_t i = 0; i < message->msg_iovlen; i++) length += message->msg_iov[i].iov_len;
  if (length > option(fd, SO_SNDBUF)) return errno = EMSGSIZE, -1;
  int result = sendmsg(fd, message, flags);
  // uipc_usrreq.c: a full Unix queue.
  if (result < 0 && errno == EAGAIN && option(fd, SO_DOMAIN) == AF_UNIX) errno = ENOBUFS;
  return result;
}

int darwin_sendto(int fd, void *bytes, size_t length, int flags, void *to, socklen_t size) {
  return darwin_sendmsg(fd, &(struct msghdr){to, size, &(struct iovec){bytes, length}, 1}, flags);
}

int darwin_send(int fd, void *bytes, size_t length, int flags) { return darwin_sendto(fd, bytes, length, flags, 0, 0); }

int darwin_setsockopt(int fd, int level, int name, const void *value, socklen_t size) {
  // ip6_output.c: an IPv6 socket takes no option of IPv4's.
  if (level == IPPROTO_IP && option(fd, SO_DOMAIN) == AF_INET6) return errno = EINVAL, -1;
  // in6_mcast.c: only these two take a mapped group. Linux refuses one in the MCAST_* requests too.
  const struct ipv6_mreq *request = value;
  if (level == IPPROTO_IPV6 && (name == IPV6_JOIN_GROUP || name == IPV6_LEAVE_GROUP) &&
      IN6_IS_ADDR_V4MAPPED(&request->ipv6mr_multiaddr)) {
    struct ip_mreqn ipv4 = {{request->ipv6mr_multiaddr.s6_addr32[3]}, {0}, request->ipv6mr_interface};
    return setsockopt(fd, IPPROTO_IP, name == IPV6_JOIN_GROUP ? IP_ADD_MEMBERSHIP : IP_DROP_MEMBERSHIP, &ipv4, sizeof ipv4);
  }
  if (level == IPPROTO_IPV6 && name == IPV6_UNICAST_HOPS) {
    has_own_hops[fd % 1024] = 1;
    setsockopt(fd, IPPROTO_IP, IP_TTL, value, size);
  }
  // tcp_usrreq.c
  if (level == IPPROTO_TCP && name == TCP_FASTOPEN && (*(unsigned *)value > 1 || !option(fd, SO_ACCEPTCONN))) {
    return errno = EINVAL, -1;
  }
  return setsockopt(fd, level, name, value, size);
}

int darwin_sysctlbyname(const char *name, int *value, size_t *size, void *new, size_t new_size) {
  if (strcmp(name, "net.inet6.ip6.hlim") || *size != sizeof *value || new || new_size) return errno = ENOENT, -1;
  return *value = 61, 0;
}

int darwin_getsockopt(int fd, int level, int name, void *value, socklen_t *size) {
  // udp6_usrreq.c, tcp_usrreq.c
  if (level == IPPROTO_IPV6 && name == IPV6_UNICAST_HOPS && !has_own_hops[fd % 1024]) return *(int *)value = -1, 0;
  if (level == IPPROTO_TCP && name == TCP_FASTOPEN && !option(fd, SO_ACCEPTCONN)) return errno = ENOTSUP, -1;
  // uipc_socket.c: proc_pidfdinfo has to be asked instead.
  if (level == SOL_SOCKET && name == SO_ACCEPTCONN) return errno = ENOPROTOOPT, -1;
  return getsockopt(fd, level, name, value, size);
}

int darwin_proc_pidfdinfo(int pid, int fd, int flavor, uint8_t *info, int size) {
  if (pid != getpid() || flavor != 3 || size < 792 || !option(fd, SO_TYPE)) return 0;
  memset(info, 0xff, 792);
  if (!option(fd, SO_ACCEPTCONN)) info[188] &= ~2;
  return 792;
}
