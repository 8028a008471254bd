#include "connection/socket.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace ulsched {
namespace detail {

Poller::Poller() : fd_(epoll_create1(EPOLL_CLOEXEC)) {
  if (fd_ < 0) throw std::system_error(errno, std::generic_category(), "epoll_create1");
}

Poller::~Poller() { close(fd_); }

Socket::Socket(const Address& address, const Poller& poller)
    : poller_(poller.fd()),
      fd_(socket(address.storage.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)) {
  const auto* peer = reinterpret_cast<const sockaddr*>(&address.storage);
  if (fd_ < 0 || (connect(fd_, peer, address.size) != 0 && errno != EINPROGRESS)) {
    fail();
    return;
  }
  const int on = 1;
  if (peer->sa_family != AF_UNIX) setsockopt(fd_, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  watch(EPOLL_CTL_ADD, false);
}

Socket::~Socket() {
  if (fd_ < 0) return;
  // Closing alone would leave it in the poller while a forked child has a copy.
  epoll_ctl(poller_, EPOLL_CTL_DEL, fd_, nullptr);
  close(fd_);
}

size_t Socket::read(void* into, size_t room) {
  if (!failure_.empty()) return 0;
  const ssize_t size = recv(fd_, into, room, 0);
  if (size > 0) return static_cast<size_t>(size);
  if (size == 0) {
    failure_ = "the server closed the connection";
  } else {
    fail_unless_busy();
  }
  return 0;
}

size_t Socket::write(const std::string& bytes) {
  if (!failure_.empty() || bytes.empty()) return 0;
  const ssize_t size = send(fd_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
  if (size < 0) fail_unless_busy();
  const size_t written = size < 0 ? 0 : static_cast<size_t>(size);
  if (wants_room_ != (written < bytes.size())) watch(EPOLL_CTL_MOD, !wants_room_);
  return written;
}

void Socket::forget_unsent() const {
  const linger at_once{1, 0};
  setsockopt(fd_, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
}

void Socket::watch(int operation, bool wants_room) {
  epoll_event event{wants_room ? EPOLLIN | EPOLLOUT : uint32_t{EPOLLIN}, {}};
  if (epoll_ctl(poller_, operation, fd_, &event) != 0) fail();
  wants_room_ = wants_room;
}

void Socket::fail_unless_busy() {
  if (errno != EAGAIN && errno != EINTR) fail();
}

void Socket::fail() { failure_ = std::generic_category().message(errno); }

}  // namespace detail
}  // namespace ulsched
