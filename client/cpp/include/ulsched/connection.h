// A gRPC connection to ulsched for a TTI loop: it never blocks and starts no thread.
// It carries serialized messages, one at a time and in plain text, and needs no protobuf.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>

namespace ulsched {

// The gRPC status codes that the library itself gives. The server may give others.
constexpr int kOk = 0;
constexpr int kDeadlineExceeded = 4;
constexpr int kInternal = 13;
constexpr int kUnavailable = 14;

constexpr std::chrono::microseconds kNoTimeout = std::chrono::microseconds::max();

struct Reply {
  int status = kOk;
  std::string body;  // The serialized response, or the status text.
};

struct ConnectionOptions {
  // ScheduleStream, which is faster. Otherwise Schedule, where the server sees the timeout.
  bool streamed = true;
  // A connection whose reply is this long overdue is replaced.
  std::chrono::milliseconds give_up{500};
  // The pause after every address has failed. It doubles until a server answers.
  std::chrono::milliseconds first_backoff{10};
  std::chrono::milliseconds most_backoff{1000};
};

// Use one object from one thread at a time.
class Connection {
 public:
  // The target is HOST:PORT, [IPV6]:PORT or unix:PATH. Only here is a name looked up, which may
  // block. Throws std::invalid_argument, or std::system_error if no descriptor is left.
  explicit Connection(const std::string& target, const ConnectionOptions& options = {});
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection();

  // Sends a ScheduleStreamRequest, or if not streamed a ScheduleRequest, and connects if need be.
  // After false `poll` gives nothing for it, and `why_not_sent` tells why: the last reply is still
  // due or overdue, or no server is there. A message whose timeout has passed is abandoned here.
  bool send(const void* message, size_t size, std::chrono::microseconds timeout);
  bool send(const std::string& message, std::chrono::microseconds timeout) {
    return send(message.data(), message.size(), timeout);
  }
  const std::string& why_not_sent() const;

  // Reads and writes what it can. True once for each message, with its response, its failure or,
  // from the timeout on, kDeadlineExceeded. A response that comes later is discarded.
  bool poll(Reply& reply);

  // Gives up on the reply before its timeout, for a caller with a clock of its own.
  // `poll` then gives nothing for that message.
  void abandon();

  // Readable when `poll` has work, but not for a timeout: wait no longer than that.
  // It stays the same across reconnections. Neither read nor close it.
  int fd() const;

  // Replies that came after their timeout or after `abandon`.
  uint64_t num_discarded() const;

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace ulsched
