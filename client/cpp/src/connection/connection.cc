// Deadlines, late replies, and when and where to connect again.

#include "ulsched/connection.h"

#include <algorithm>
#include <stdexcept>
#include <vector>

#include "connection/framing.h"
#include "connection/session.h"

namespace ulsched {
namespace {

using Clock = std::chrono::steady_clock;
using std::chrono::microseconds;
using std::chrono::milliseconds;

// Longer times count as endless, so that no sum overflows.
constexpr std::chrono::hours kLongest{24 * 365};

const ConnectionOptions& checked(const ConnectionOptions& options) {
  const auto require = [](const std::string& name, milliseconds value, milliseconds least) {
    if (value >= least && value <= kLongest) return;
    throw std::invalid_argument(name + ": " + std::to_string(value.count()) + " ms, expected " +
                                std::to_string(least.count()) + " ms to a year");
  };
  require("give_up", options.give_up, milliseconds(0));
  require("first_backoff", options.first_backoff, milliseconds(0));
  require("most_backoff", options.most_backoff, options.first_backoff);
  return options;
}

}  // namespace

class Connection::State {
 public:
  State(const std::string& target, const ConnectionOptions& options)
      : options_(checked(options)),
        addresses_(detail::resolve(target)),
        authority_(addresses_[0].storage.ss_family == AF_UNIX ? "localhost" : target),
        backoff_(options.first_backoff) {}

  bool send(const void* message, size_t size, microseconds timeout) {
    const Clock::time_point now = Clock::now();
    if (size > detail::kMostMessageBytes) return refuse("the message is over 64 MiB");
    if (timeout <= microseconds::zero()) return refuse("the timeout has passed");
    if (stage_ == Stage::kDue && now < deadline_) return refuse("the last reply is still due");
    abandon();
    Reply none;
    poll(none);
    if (stage_ == Stage::kOverdue) return refuse("the last reply is overdue");
    if (!session_ && Clock::now() < next_attempt_) return refuse(failure_.c_str());

    deadline_ = timeout < kLongest ? now + timeout : Clock::time_point::max();
    detail::frame(message, size, request_);
    if (!transmit()) return refuse(failure_.c_str());
    stage_ = Stage::kDue;
    return true;
  }

  bool poll(Reply& reply) {
    if (!session_) return false;
    session_->exchange();
    const bool is_late = stage_ == Stage::kDue && Clock::now() >= deadline_;
    if (is_late) stage_ = Stage::kOverdue;
    const bool is_done = stage_ == Stage::kDue && settle(reply);
    if (stage_ == Stage::kOverdue) discard();
    if (stage_ == Stage::kIdle && session_) retire_if_spent();
    if (is_late) reply = {kDeadlineExceeded, "no reply in time"};
    return is_late || is_done;
  }

  void abandon() {
    if (stage_ != Stage::kDue) return;
    stage_ = Stage::kOverdue;
    deadline_ = std::min(deadline_, Clock::now());
  }

  const std::string& why_not_sent() const { return why_not_sent_; }
  int fd() const { return poller_.fd(); }
  uint64_t num_discarded() const { return num_discarded_; }

 private:
  // Of the reply to the last message. Unless idle, there is a session.
  enum class Stage { kIdle, kDue, kOverdue };

  bool refuse(const char* why) {
    why_not_sent_ = why;
    return false;
  }

  // Hands the request to the session, or to the first new one that does not fail at once.
  bool transmit() {
    do {
      if (!session_) {
        session_ = std::make_unique<detail::Session>(addresses_[address_], poller_, authority_,
                                                     options_.streamed);
      }
      session_->send(request_, time_left());
      if (session_->failure().empty()) return true;
    } while (drop(session_->failure()));
    return false;
  }

  // The service keeps no state, so it is always safe to send a request again.
  bool settle(Reply& reply) {
    if (!session_->take_reply(reply)) {
      if (session_->failure().empty()) return false;
      if (drop(session_->failure()) && transmit()) return false;
      reply = {kUnavailable, failure_};
    }
    stage_ = Stage::kIdle;
    return true;
  }

  void discard() {
    Reply late;
    if (session_->take_reply(late)) {
      ++num_discarded_;
    } else if (session_->failure().empty()) {
      if (Clock::now() - deadline_ < options_.give_up) return;
      session_->forget_unsent();
      drop("the server does not answer");
    }
    stage_ = Stage::kIdle;
  }

  // A stream could go on after a GOAWAY, but the server asks for that to spread its load.
  void retire_if_spent() {
    if (!session_->failure().empty()) {
      drop(session_->failure());
    } else if (!session_->is_welcome()) {
      drop("the server is going away");
    }
  }

  // Ends the session. True if another may start at once: this one worked, or an address is untried.
  bool drop(const std::string& why) {
    failure_ = why;
    const bool has_worked = session_->has_answered();
    session_.reset();
    if (has_worked) {
      num_failed_ = 0;
      backoff_ = options_.first_backoff;
      return true;
    }
    address_ = (address_ + 1) % addresses_.size();
    if (++num_failed_ < addresses_.size()) return true;
    num_failed_ = 0;
    next_attempt_ = Clock::now() + backoff_;
    backoff_ = std::min(2 * backoff_, options_.most_backoff);
    return false;
  }

  microseconds time_left() const {
    if (deadline_ == Clock::time_point::max()) return kNoTimeout;
    const auto left = std::chrono::duration_cast<microseconds>(deadline_ - Clock::now());
    return std::max(left, microseconds(1));
  }

  const ConnectionOptions options_;
  const std::vector<detail::Address> addresses_;
  const std::string authority_;
  const detail::Poller poller_;
  std::string request_;
  std::unique_ptr<detail::Session> session_;

  Stage stage_ = Stage::kIdle;
  Clock::time_point deadline_;
  uint64_t num_discarded_ = 0;
  std::string why_not_sent_;

  size_t address_ = 0;
  size_t num_failed_ = 0;  // Addresses, since the last pause.
  milliseconds backoff_;
  Clock::time_point next_attempt_;
  std::string failure_;
};

Connection::Connection(const std::string& target, const ConnectionOptions& options)
    : state_(std::make_unique<State>(target, options)) {}

Connection::~Connection() = default;

bool Connection::send(const void* message, size_t size, microseconds timeout) {
  return state_->send(message, size, timeout);
}

const std::string& Connection::why_not_sent() const { return state_->why_not_sent(); }
bool Connection::poll(Reply& reply) { return state_->poll(reply); }
void Connection::abandon() { state_->abandon(); }
int Connection::fd() const { return state_->fd(); }
uint64_t Connection::num_discarded() const { return state_->num_discarded(); }

}  // namespace ulsched
