#include "ulsched/client.h"

#include <google/protobuf/io/coded_stream.h>
#include <poll.h>

#include <algorithm>
#include <array>

namespace ulsched {
namespace {

// Starts a ScheduleStreamRequest around one request, which then need not be copied into one.
void append_stream_prefix(size_t request_bytes, std::string& message) {
  using Output = google::protobuf::io::CodedOutputStream;
  constexpr uint32_t kLengthDelimited = 2;
  constexpr uint32_t kTag = v1::ScheduleStreamRequest::kRequestsFieldNumber << 3 | kLengthDelimited;
  std::array<uint8_t, 16> prefix{};
  uint8_t* end = Output::WriteTagToArray(kTag, prefix.data());
  message.append(prefix.data(), Output::WriteVarint64ToArray(request_bytes, end));
}

// On a stream, a refusal is inside the message.
bool parse_streamed(const std::string& body, Result& result) {
  v1::ScheduleStreamResponse message;
  if (!message.ParseFromString(body) || message.outcomes_size() != 1) return false;
  v1::Outcome& outcome = *message.mutable_outcomes(0);
  if (outcome.has_response()) {
    result.response.Swap(outcome.mutable_response());
    return true;
  }
  result.status = static_cast<int>(outcome.error().code());
  result.error = outcome.error().message();
  return result.status != kOk;
}

}  // namespace

Client::Client(const std::string& target, const ConnectionOptions& options)
    : connection_(target, options), streamed_(options.streamed) {}

bool Client::send(const v1::ScheduleRequest& request, std::chrono::microseconds timeout) {
  message_.clear();
  if (streamed_) append_stream_prefix(request.ByteSizeLong(), message_);
  request.AppendToString(&message_);
  return connection_.send(message_, timeout);
}

bool Client::poll(Result& result) {
  if (!connection_.poll(reply_)) return false;
  result = {reply_.status, {}, {}};
  if (reply_.status != kOk) {
    result.error = reply_.body;
  } else if (!(streamed_ ? parse_streamed(reply_.body, result)
                         : result.response.ParseFromString(reply_.body))) {
    result = {kInternal, "the reply cannot be decoded", {}};
  }
  return true;
}

Result Client::schedule(const v1::ScheduleRequest& request, std::chrono::microseconds timeout) {
  using std::chrono::microseconds;
  using Clock = std::chrono::steady_clock;
  if (!send(request, timeout)) return {kUnavailable, connection_.why_not_sent(), {}};
  const Clock::time_point sent = Clock::now();
  Result result;
  while (!poll(result)) {
    const auto left = timeout - std::chrono::duration_cast<microseconds>(Clock::now() - sent);
    const auto nap = std::max(std::min(left, microseconds(999'999)), microseconds::zero());
    const timespec limit{0, static_cast<long>(1000 * nap.count())};
    pollfd readable{connection_.fd(), POLLIN, 0};
    ppoll(&readable, 1, &limit, nullptr);
  }
  return result;
}

}  // namespace ulsched
