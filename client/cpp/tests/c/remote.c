/* Lets tests/cpp/ work one connection: a command on each line in, and an answer on each line out.
 * Usage: remote TARGET STREAMED GIVE_UP_MS FIRST_BACKOFF_MS MOST_BACKOFF_MS */

#define _POSIX_C_SOURCE 200809L
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ulsched/c_connection.h>
#include <unistd.h>

enum { LONGEST_RUN_S = 120 };

static void send_file(ulsched_connection* connection, const char* path, int64_t timeout_us) {
  FILE* file = fopen(path, "rb");
  if (!file) abort();
  fseek(file, 0, SEEK_END);
  const size_t size = (size_t)ftell(file);
  rewind(file);
  char* message = malloc(size + 1);
  if (!message || fread(message, 1, size, file) != size) abort();
  fclose(file);
  const int is_sent = ulsched_send(connection, message, size, timeout_us);
  puts(is_sent ? "sent" : ulsched_why_not_sent(connection));
  free(message);
}

static int print_reply(ulsched_connection* connection) {
  ulsched_reply reply;
  if (!ulsched_poll(connection, &reply)) return 0;
  printf("%d ", reply.status);
  for (size_t at = 0; at < reply.size; ++at) printf("%02x", (unsigned char)reply.body[at]);
  puts("");
  return 1;
}

int main(int argc, char** argv) {
  if (argc != 6) return 2;
  alarm(LONGEST_RUN_S); /* A call that blocks fails its test. */
  char line[4096], path[4096];
  const ulsched_options options = {atoi(argv[2]), atoi(argv[3]), atoi(argv[4]), atoi(argv[5])};
  ulsched_connection* connection = ulsched_open(argv[1], &options, line, sizeof line);
  puts(connection ? "open" : line);
  if (!connection) return 0;
  /* Asked for only once, so that every test shows it to last. */
  struct pollfd readable = {ulsched_fd(connection), POLLIN, 0};

  while (fflush(stdout) == 0 && fgets(line, sizeof line, stdin)) {
    int64_t number;
    if (sscanf(line, "send %" SCNd64 " %4095[^\n]", &number, path) == 2) {
      send_file(connection, path, number);
    } else if (sscanf(line, "readable %" SCNd64, &number) == 1) {
      printf("%d\n", poll(&readable, 1, (int)number));
    } else if (!strcmp(line, "poll\n")) {
      if (!print_reply(connection)) puts("");
    } else if (!strcmp(line, "wait\n")) {
      do poll(&readable, 1, -1);
      while (!print_reply(connection));
    } else if (!strcmp(line, "abandon\n")) {
      ulsched_abandon(connection);
      puts("");
    } else if (!strcmp(line, "discarded\n")) {
      printf("%" PRIu64 "\n", ulsched_num_discarded(connection));
    } else {
      abort();
    }
  }
  ulsched_close(connection);
  return 0;
}
