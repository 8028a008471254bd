// A socket that never blocks, and the lasting descriptor through which a caller waits for it.
#pragma once

#include <cstddef>
#include <string>

#include "connection/address.h"

namespace ulsched {
namespace detail {

class Poller {
 public:
  Poller();  // Throws std::system_error.
  Poller(const Poller&) = delete;
  Poller& operator=(const Poller&) = delete;
  ~Poller();

  int fd() const { return fd_; }

 private:
  int fd_;
};

// After a failure it moves no more bytes, and `failure` tells why.
class Socket {
 public:
  Socket(const Address& address, const Poller& poller);
  Socket(const Socket&) = delete;
  Socket& operator=(const Socket&) = delete;
  ~Socket();

  // Both return the number of bytes moved. After a short write the poller also wakes for room.
  size_t read(void* into, size_t room);
  size_t write(const std::string& bytes);

  // Makes closing drop unsent bytes, which the kernel would keep for a stalled server.
  void forget_unsent() const;

  const std::string& failure() const { return failure_; }

 private:
  void watch(int operation, bool wants_room);
  void fail_unless_busy();
  void fail();

  int poller_;
  int fd_;
  bool wants_room_ = false;
  std::string failure_;
};

}  // namespace detail
}  // namespace ulsched
