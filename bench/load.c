// The load generator. It checks every byte, and prints one line of JSON with the server's CPU time per operation.
// usage: load echo|quiet|bulk|churn|fetch|redis|http|idle PORT SERVER_PID CONNECTIONS MILLISECONDS ARGUMENT
// The argument is the length of the pipeline for redis, and the body to expect for http.
// Built with -DTLS, it speaks TLS through OpenSSL, which serves for the http mode.
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

enum { MESSAGE = 64, PAUSE = 5000, KEYS = 10000, CHUNK = 1 << 18, PERIOD = 251, MIB = 1 << 20, SAMPLES = 1 << 22 };

static unsigned char pattern[CHUNK + PERIOD], received[CHUNK];
static float latencies[SAMPLES];
static long samples;
static int port, pipeline = 1;
static const char *argument;
static clockid_t server_clock;
static double duration, started, cpu_at_start;

static void require(int holds, const char *what) {
  if (holds) return;
  fprintf(stderr, "load: %s (%s)\n", what, strerror(errno));
  exit(1);
}

static double microseconds(clockid_t clock) {
  struct timespec time;
  require(clock_gettime(clock, &time) == 0, "the server is gone");
  return time.tv_sec * 1e6 + time.tv_nsec / 1e3;
}

static double now(void) { return microseconds(CLOCK_MONOTONIC); }
static int running(void) { return now() - started < duration; }

// The clock sums all of the server's threads, but a thread's share is exact only once it has left its core.
static double server_cpu(void) {
  usleep(2000);
  return microseconds(server_clock);
}

static void start(void) {
  cpu_at_start = server_cpu();
  started = now();
}

static int ascending(const void *a, const void *b) { return (*(float *)a > *(float *)b) - (*(float *)a < *(float *)b); }

static void report(double operations) {
  double elapsed = now() - started, cpu = server_cpu() - cpu_at_start;
  qsort(latencies, samples, sizeof *latencies, ascending);
  printf("{\"rate\":%f,\"cpu\":%f,\"p50\":%f,\"p99\":%f}\n", operations / elapsed * 1e6, cpu / operations,
         latencies[samples / 2], latencies[samples * 99 / 100]);
}

#ifdef TLS
#include <openssl/ssl.h>

static SSL *sessions[1024];

static void secure(int fd) {
  static SSL_CTX *context;
  if (!context) context = SSL_CTX_new(TLS_client_method());
  require(fd < 1024 && (sessions[fd] = SSL_new(context)) && SSL_set_fd(sessions[fd], fd), "cannot set up TLS");
  require(SSL_connect(sessions[fd]) == 1, "no handshake");
}

#define send(fd, bytes, count, flags) SSL_write(sessions[fd], bytes, count)
#define recv(fd, bytes, count, flags) SSL_read(sessions[fd], bytes, count)
#else
#define secure(fd)
#endif

static int dial(void) {
  struct sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  int fd = socket(AF_INET, SOCK_STREAM, 0), on = 1;
  require(fd >= 0 && connect(fd, (struct sockaddr *)&address, sizeof address) == 0, "cannot connect");
  setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){10, 0}, sizeof(struct timeval));
  // Closing resets, so that runs do not fill the port range with TIME_WAIT.
  setsockopt(fd, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger));
  secure(fd);
  return fd;
}

static void send_all(int fd, const void *bytes, long count) { require(send(fd, bytes, count, 0) == count, "cannot send"); }

static void expect(int fd, const void *bytes, long count) {
  require(recv(fd, received, count, MSG_WAITALL) == count, "a short reply");
  require(memcmp(received, bytes, count) == 0, "a wrong reply");
}

static void ask(int fd) { send_all(fd, pattern + fd % PERIOD, MESSAGE); }
static void hear(int fd) { expect(fd, pattern + fd % PERIOD, MESSAGE); }

// Commands come in pairs, a SET and then a GET of the same key, and each connection walks through the keys.
static struct { char text[80]; int length; } commands[2 * KEYS], replies[2 * KEYS];
static int next_command[1 << 16];

static void prepare_redis(void) {
  pipeline = atoi(argument);
  for (int key = 0, at = 0; key < KEYS; key++, at += 2) {
    commands[at].length = sprintf(commands[at].text, "*3\r\n$3\r\nSET\r\n$16\r\nkey:%012d\r\n$32\r\n%032d\r\n", key, key);
    replies[at].length = sprintf(replies[at].text, "+OK\r\n");
    commands[at + 1].length = sprintf(commands[at + 1].text, "*2\r\n$3\r\nGET\r\n$16\r\nkey:%012d\r\n", key);
    replies[at + 1].length = sprintf(replies[at + 1].text, "$32\r\n%032d\r\n", key);
  }
  for (int fd = 0; fd < 1 << 16; fd++) next_command[fd] = 2 * (fd * 7919 % KEYS);
}

// Joins the commands or the replies of a connection's next pipeline in `batch`. Returns the length.
static char batch[CHUNK];
static long join(int fd, typeof(commands) parts) {
  char *end = batch;
  for (int i = 0, at = next_command[fd]; i < pipeline; i++, at = (at + 1) % (2 * KEYS)) {
    end = mempcpy(end, parts[at].text, parts[at].length);
  }
  return end - batch;
}

static void ask_redis(int fd) { send_all(fd, batch, join(fd, commands)); }

static void hear_redis(int fd) {
  expect(fd, batch, join(fd, replies));
  next_command[fd] = (next_command[fd] + pipeline) % (2 * KEYS);
}

static void ask_http(int fd) {
  static const char request[] = "GET /page.txt HTTP/1.1\r\nHost: localhost\r\nUser-Agent: load\r\nAccept: */*\r\n\r\n";
  send_all(fd, request, sizeof request - 1);
}

// Receives until a response's head is whole. Returns its length, and sets `count` to all that came.
static long receive_head(int fd, long *count) {
  unsigned char *end;
  for (*count = 0; !(end = memmem(received, *count, "\r\n\r\n", 4));) {
    long more = recv(fd, received + *count, CHUNK - *count, 0);
    require(more > 0, "a short head");
    *count += more;
  }
  require(memcmp(received, "HTTP/1.1 200 ", 13) == 0, "a status other than 200");
  return end + 4 - received;
}

static void hear_http(int fd) {
  long count, head = receive_head(fd, &count), early = count - head, length = strlen(argument);
  require(early <= length && memcmp(received + head, argument, early) == 0, "a wrong body");
  if (early < length) expect(fd, argument + early, length - early);
}

// Receives the next part of the pattern, of which `offset` bytes have come. Returns the count.
static long receive_pattern(int fd, long offset) {
  long count = recv(fd, received, CHUNK, 0);
  require(count >= 0 && memcmp(received, pattern + offset % PERIOD, count) == 0, "wrong bytes");
  return count;
}

// Keeps one request in flight on each connection.
static void converse(int connections, void ask(int), void hear(int)) {
  int poller = epoll_create1(0), *fds = calloc(connections, sizeof(int));
  double *asked = calloc(connections, sizeof(double));
  // Each connection is proved before the timing. Fewer are opened ahead than any server's backlog holds.
  for (int dialled = 0, i = 0; i < connections; i++) {
    while (dialled < connections && dialled < i + 100) ask(fds[dialled++] = dial());
    hear(fds[i]);
    epoll_ctl(poller, EPOLL_CTL_ADD, fds[i], &(struct epoll_event){EPOLLIN, {.u32 = i}});
  }
  start();
  for (int i = 0; i < connections; i++) asked[i] = now(), ask(fds[i]);
  for (int pending = connections; pending > 0;) {
    struct epoll_event events[256];
    int count = epoll_wait(poller, events, 256, 10000);
    require(count > 0, "the server is silent");
    for (int e = 0; e < count; e++) {
      int i = events[e].data.u32;
      hear(fds[i]);
      double time = now();
      latencies[samples++] = time - asked[i];
      if (time - started < duration && samples + connections < SAMPLES) asked[i] = time, ask(fds[i]);
      else pending--;
    }
  }
  report(samples * pipeline);
}

// The first two requests are not timed: they follow a longer silence than the rest, and the accept.
static void quiet(void) {
  int fd = dial();
  for (int i = 0; i < 2; i++) ask(fd), hear(fd), usleep(PAUSE);
  for (start(); running(); usleep(PAUSE)) {
    double asked = now();
    ask(fd), hear(fd);
    latencies[samples++] = now() - asked;
  }
  report(samples);
}

// With a larger window, a connection settles by chance into one of two states whose costs differ twofold.
static void bulk(void) {
  int fd = dial();
  long sent = 0, back = 0;
  start();
  for (int sending; (sending = running()) || back < sent;) {
    struct pollfd ready = {fd, POLLIN | (sending && sent - back < CHUNK ? POLLOUT : 0)};
    require(poll(&ready, 1, 10000) > 0 && !(ready.revents & POLLERR), "the server is silent");
    long count = ready.revents & POLLOUT ? send(fd, pattern + sent % PERIOD, CHUNK, MSG_DONTWAIT) : 0;
    if (count > 0) sent += count;
    if (ready.revents & POLLIN) require((count = receive_pattern(fd, back)) > 0, "an early end"), back += count;
  }
  report((double)back / MIB);
}

static void churn(void) {
  long count = 0;
  for (start(); running(); count++) {
    int fd = dial();
    ask(fd), hear(fd), shutdown(fd, SHUT_WR);
    require(recv(fd, received, 1, 0) == 0, "no clean end");
    close(fd);
  }
  report(count);
}

static void fetch(void) {
  long total = 0;
  for (start(); running();) {
    int fd = dial();
    ask_http(fd);
    long count, head = receive_head(fd, &count), offset = count - head;
    require(memcmp(received + head, pattern, offset) == 0, "wrong bytes");
    for (; offset < 32 * MIB; offset += count) require((count = receive_pattern(fd, offset)) > 0, "a short file");
    total += offset, close(fd);
  }
  report((double)total / MIB);
}

// Holds the far ends of a process's connections, which would not fit beside them in its descriptor table.
static void idle(int connections) {
  while (connections--) dial();
  getchar();
}

int main(int argc, char **argv) {
  require(argc == 7 && clock_getcpuclockid(atoi(argv[3]), &server_clock) == 0, "bad arguments");
  port = atoi(argv[2]), duration = atof(argv[5]) * 1e3, argument = argv[6];
  int connections = atoi(argv[4]);
  for (size_t i = 0; i < sizeof pattern; i++) pattern[i] = i % PERIOD;
  if (!strcmp(argv[1], "echo")) converse(connections, ask, hear);
  else if (!strcmp(argv[1], "redis")) prepare_redis(), converse(connections, ask_redis, hear_redis);
  else if (!strcmp(argv[1], "http")) converse(connections, ask_http, hear_http);
  else if (!strcmp(argv[1], "quiet")) quiet();
  else if (!strcmp(argv[1], "bulk")) bulk();
  else if (!strcmp(argv[1], "churn")) churn();
  else if (!strcmp(argv[1], "idle")) idle(connections);
  else fetch();
}
