#include "ulsched/c_connection.h"

#include <cstdio>
#include <exception>

#include "ulsched/connection.h"

using std::chrono::milliseconds;

struct ulsched_connection {
  ulsched_connection(const char* target, const ulsched::ConnectionOptions& options)
      : connection(target, options) {}

  ulsched::Connection connection;
  ulsched::Reply reply;
};

namespace {

// Only an allocation can throw here, and no exception may unwind into C: the program ends.
template <typename Call>
int as_flag(Call call) noexcept {
  return call() ? 1 : 0;
}

}  // namespace

ulsched_options ulsched_default_options() {
  const ulsched::ConnectionOptions options;
  return {options.streamed ? 1 : 0, static_cast<int>(options.give_up.count()),
          static_cast<int>(options.first_backoff.count()),
          static_cast<int>(options.most_backoff.count())};
}

ulsched_connection* ulsched_open(const char* target, const ulsched_options* options, char* error,
                                 size_t error_size) {
  const ulsched_options given = options != nullptr ? *options : ulsched_default_options();
  try {
    return new ulsched_connection(
        target != nullptr ? target : "",
        {given.streamed != 0, milliseconds(given.give_up_ms), milliseconds(given.first_backoff_ms),
         milliseconds(given.most_backoff_ms)});
  } catch (const std::exception& failure) {
    if (error != nullptr) std::snprintf(error, error_size, "%s", failure.what());
    return nullptr;
  }
}

void ulsched_close(ulsched_connection* connection) { delete connection; }

int ulsched_send(ulsched_connection* connection, const void* message, size_t size,
                 int64_t timeout_us) {
  const std::chrono::microseconds timeout(timeout_us);
  return as_flag([&] { return connection->connection.send(message, size, timeout); });
}

const char* ulsched_why_not_sent(const ulsched_connection* connection) {
  return connection->connection.why_not_sent().c_str();
}

int ulsched_poll(ulsched_connection* connection, ulsched_reply* reply) {
  ulsched::Reply& kept = connection->reply;
  if (as_flag([&] { return connection->connection.poll(kept); }) == 0) return 0;
  *reply = {kept.status, kept.body.c_str(), kept.body.size()};
  return 1;
}

void ulsched_abandon(ulsched_connection* connection) { connection->connection.abandon(); }

int ulsched_fd(const ulsched_connection* connection) { return connection->connection.fd(); }

uint64_t ulsched_num_discarded(const ulsched_connection* connection) {
  return connection->connection.num_discarded();
}
