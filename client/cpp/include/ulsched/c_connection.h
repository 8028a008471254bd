/* ulsched::Connection for C. connection.h says what each call does. */
#ifndef ULSCHED_C_CONNECTION_H
#define ULSCHED_C_CONNECTION_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define ULSCHED_NO_TIMEOUT INT64_MAX

typedef struct ulsched_connection ulsched_connection;

typedef struct {
  int streamed;
  int give_up_ms;
  int first_backoff_ms;
  int most_backoff_ms;
} ulsched_options;

typedef struct {
  int status; /* A gRPC status code; 0 is OK. */
  /* The serialized response, or the status text. A 0 follows it. Valid until the next poll. */
  const char* body;
  size_t size;
} ulsched_reply;

ulsched_options ulsched_default_options(void);

/* NULL on failure, with the reason in `error`. `options` and `error` may be NULL. */
ulsched_connection* ulsched_open(const char* target, const ulsched_options* options, char* error,
                                 size_t error_size);
void ulsched_close(ulsched_connection* connection);

/* 1 if it was sent, and otherwise 0. */
int ulsched_send(ulsched_connection* connection, const void* message, size_t size,
                 int64_t timeout_us);
const char* ulsched_why_not_sent(const ulsched_connection* connection);

/* 1 if it filled in `reply`, and otherwise 0. */
int ulsched_poll(ulsched_connection* connection, ulsched_reply* reply);

void ulsched_abandon(ulsched_connection* connection);
int ulsched_fd(const ulsched_connection* connection);
uint64_t ulsched_num_discarded(const ulsched_connection* connection);

#ifdef __cplusplus
}
#endif

#endif
