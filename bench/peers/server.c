// The yardstick: an epoll echo server, or with a file argument a sendfile server that answers any request.
// Prints its port.
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/sendfile.h>
#include <unistd.h>

static void watch(int poller, int fd) { epoll_ctl(poller, EPOLL_CTL_ADD, fd, &(struct epoll_event){EPOLLIN, {.fd = fd}}); }

static void echo(int fd) {
  static char buffer[1 << 18];
  ssize_t count = recv(fd, buffer, sizeof buffer, 0);
  if (count == 0 || (count < 0 && errno != EAGAIN)) close(fd);
  for (ssize_t done = 0; done < count;) {
    ssize_t sent = send(fd, buffer + done, count - done, MSG_NOSIGNAL);
    if (sent >= 0) done += sent;
    else if (errno != EAGAIN) return;
    else poll(&(struct pollfd){fd, POLLOUT}, 1, -1);
  }
}

int main(int argc, char **argv) {
  struct sockaddr_in address = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
  socklen_t length = sizeof address;
  int server = socket(AF_INET, SOCK_STREAM, 0), on = 1;
  if (bind(server, (struct sockaddr *)&address, length) || listen(server, 4096)) return perror("server"), 1;
  getsockname(server, (struct sockaddr *)&address, &length);
  printf("%d\n", ntohs(address.sin_port)), fflush(stdout);

  for (int file = argc > 1 ? open(argv[1], O_RDONLY) : -1; file >= 0;) {
    int client = accept(server, NULL, NULL);
    char text[4096];
    recv(client, text, sizeof text, 0);
    send(client, text, sprintf(text, "HTTP/1.1 200 OK\r\nContent-Length: %ld\r\n\r\n", lseek(file, 0, SEEK_END)), 0);
    for (off_t offset = 0; sendfile(client, file, &offset, 1 << 30) > 0;) {}
    close(client);
  }

  int poller = epoll_create1(0);
  watch(poller, server);
  static struct epoll_event events[16384];
  for (;;) {
    for (int i = 0, count = epoll_wait(poller, events, 16384, -1); i < count; i++) {
      if (events[i].data.fd != server) echo(events[i].data.fd);
      else {
        int client = accept4(server, NULL, NULL, SOCK_NONBLOCK);
        setsockopt(client, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
        watch(poller, client);
      }
    }
  }
}
