#include "connection/session.h"

#include <array>
#include <new>
#include <utility>
#include <vector>

#include "connection/framing.h"

namespace ulsched {
namespace detail {
namespace {

constexpr int kCancelled = 1;
constexpr int kUnknown = 2;
constexpr int32_t kWindowBytes = 1 << 24;  // No reply waits for flow control.
constexpr size_t kReadBytes = 16384;
constexpr int kMostReads = 16;
constexpr size_t kEnoughUnwrittenBytes = 1 << 20;

Session& self(void* pointer) { return *static_cast<Session*>(pointer); }

uint8_t* bytes_of(std::string& text) { return reinterpret_cast<uint8_t*>(&text.front()); }

std::string text_of(const uint8_t* bytes, size_t size) {
  return {reinterpret_cast<const char*>(bytes), size};
}

int status_code(const std::string& text) {
  const bool is_number = !text.empty() && text.find_first_not_of("0123456789") == std::string::npos;
  return is_number && text.size() <= 2 ? std::stoi(text) : kUnknown;
}

}  // namespace

Session::Session(const Address& address, const Poller& poller, std::string authority, bool streamed)
    : socket_(address, poller), authority_(std::move(authority)), streamed_(streamed) {
  start_http2();
}

void Session::send(const std::string& framed, std::chrono::microseconds timeout) {
  request_ = &framed;
  request_taken_ = 0;
  if (call_.id == 0) {
    start_call(timeout);
  } else {
    nghttp2_session_resume_data(http2_.get(), call_.id);
  }
  write();
}

void Session::exchange() {
  read();
  write();
}

bool Session::take_reply(Reply& reply) {
  if (has_reply_) reply = std::move(reply_);
  return std::exchange(has_reply_, false);
}

void Session::start_http2() {
  nghttp2_session_callbacks* on = nullptr;
  if (nghttp2_session_callbacks_new(&on) != 0) throw std::bad_alloc();
  nghttp2_session_callbacks_set_on_header_callback(
      on, [](nghttp2_session*, const nghttp2_frame* frame, const uint8_t* name, size_t name_size,
             const uint8_t* value, size_t value_size, uint8_t, void* session) {
        if (frame->hd.stream_id != self(session).call_.id) return 0;
        self(session).on_header(text_of(name, name_size), text_of(value, value_size));
        return 0;
      });
  nghttp2_session_callbacks_set_on_data_chunk_recv_callback(
      on, [](nghttp2_session*, uint8_t, int32_t id, const uint8_t* data, size_t size,
             void* session) {
        if (id == self(session).call_.id) self(session).on_data(data, size);
        return 0;
      });
  nghttp2_session_callbacks_set_on_frame_recv_callback(
      on, [](nghttp2_session* http2, const nghttp2_frame* frame, void* session) {
        const nghttp2_frame_hd& head = frame->hd;
        const bool can_end = head.type == NGHTTP2_HEADERS || head.type == NGHTTP2_DATA;
        if (!can_end || (head.flags & NGHTTP2_FLAG_END_STREAM) == 0) return 0;
        // The server has ended the call, but the stream would stay open until we end our half.
        if (nghttp2_session_get_stream_local_close(http2, head.stream_id) == 0) {
          nghttp2_submit_rst_stream(http2, NGHTTP2_FLAG_NONE, head.stream_id, NGHTTP2_CANCEL);
        }
        if (head.stream_id == self(session).call_.id) self(session).on_end();
        return 0;
      });
  nghttp2_session_callbacks_set_on_stream_close_callback(
      on, [](nghttp2_session*, int32_t id, uint32_t error, void* session) {
        if (id != self(session).call_.id) return 0;
        self(session).fail(std::string("the call ended with ") + nghttp2_http2_strerror(error));
        return 0;
      });
  // A request goes in one frame if the server allows that, not in pieces of 16 KB.
  nghttp2_session_callbacks_set_data_source_read_length_callback(
      on, [](nghttp2_session*, uint8_t, int32_t, int32_t, int32_t, uint32_t, void* session) {
        const std::string* request = self(session).request_;
        return static_cast<ssize_t>(request != nullptr ? request->size() : 1);
      });
  nghttp2_session* http2 = nullptr;
  const int error = nghttp2_session_client_new(&http2, on, this);
  nghttp2_session_callbacks_del(on);
  if (error != 0) throw std::bad_alloc();
  http2_.reset(http2);

  const std::array<nghttp2_settings_entry, 2> settings{
      {{NGHTTP2_SETTINGS_ENABLE_PUSH, 0}, {NGHTTP2_SETTINGS_INITIAL_WINDOW_SIZE, kWindowBytes}}};
  nghttp2_submit_settings(http2, NGHTTP2_FLAG_NONE, settings.data(), settings.size());
  nghttp2_session_set_local_window_size(http2, NGHTTP2_FLAG_NONE, 0, kWindowBytes);
}

void Session::start_call(std::chrono::microseconds timeout) {
  std::vector<std::pair<std::string, std::string>> texts{
      {":method", "POST"},
      {":scheme", "http"},
      {":authority", authority_},
      {":path", streamed_ ? "/ulsched.v1.SchedulerService/ScheduleStream"
                          : "/ulsched.v1.SchedulerService/Schedule"},
      {"content-type", "application/grpc"},
      {"te", "trailers"}};
  if (!streamed_ && timeout != kNoTimeout) {
    texts.emplace_back("grpc-timeout", timeout_text(timeout));
  }
  std::vector<nghttp2_nv> headers;
  headers.reserve(texts.size());
  for (auto& text : texts) {
    headers.push_back({bytes_of(text.first), bytes_of(text.second), text.first.size(),
                       text.second.size(), NGHTTP2_NV_FLAG_NONE});
  }

  nghttp2_data_provider body{};
  body.read_callback = [](nghttp2_session*, int32_t id, uint8_t* into, size_t room, uint32_t* flags,
                          nghttp2_data_source*, void* session) -> ssize_t {
    if (id != self(session).call_.id) return NGHTTP2_ERR_DEFERRED;
    return self(session).on_room(into, room, *flags);
  };
  call_.id =
      nghttp2_submit_request(http2_.get(), nullptr, headers.data(), headers.size(), &body, nullptr);
  if (call_.id < 0) fail(nghttp2_strerror(call_.id));
}

void Session::read() {
  std::array<uint8_t, kReadBytes> bytes;
  for (int count = 0; count < kMostReads && failure().empty(); ++count) {
    const size_t size = socket_.read(bytes.data(), bytes.size());
    if (size == 0) return;
    const ssize_t error = nghttp2_session_mem_recv(http2_.get(), bytes.data(), size);
    if (error < 0) fail(nghttp2_strerror(static_cast<int>(error)));
    if (size < bytes.size()) return;
  }
}

void Session::write() {
  if (!failure().empty()) return;
  do {
    // The rest stays with nghttp2, which fails if a server asks for too many acknowledgements.
    while (unwritten_.size() < kEnoughUnwrittenBytes) {
      const uint8_t* frames = nullptr;
      const ssize_t size = nghttp2_session_mem_send(http2_.get(), &frames);
      if (size < 0) fail(nghttp2_strerror(static_cast<int>(size)));
      if (size <= 0) break;
      unwritten_.append(reinterpret_cast<const char*>(frames), static_cast<size_t>(size));
    }
    if (unwritten_.empty()) break;
    unwritten_.erase(0, socket_.write(unwritten_));
  } while (unwritten_.empty() && nghttp2_session_want_write(http2_.get()) != 0);
  if (nghttp2_session_want_read(http2_.get()) == 0) fail("the HTTP/2 session has ended");
}

ssize_t Session::on_room(uint8_t* into, size_t room, uint32_t& flags) {
  if (request_ == nullptr || request_taken_ == request_->size()) return NGHTTP2_ERR_DEFERRED;
  const size_t size = request_->copy(reinterpret_cast<char*>(into), room, request_taken_);
  request_taken_ += size;
  if (!streamed_ && request_taken_ == request_->size()) flags |= NGHTTP2_DATA_FLAG_EOF;
  return static_cast<ssize_t>(size);
}

void Session::on_header(const std::string& name, const std::string& value) {
  if (name == ":status" && value != "200") fail("HTTP status " + value);
  if (name == "grpc-status") call_.status = status_code(value);
  if (name == "grpc-message") call_.status_text = percent_decoded(value);
}

void Session::on_data(const uint8_t* data, size_t size) {
  if (!failure_.empty()) return;
  if (request_ == nullptr || request_taken_ < request_->size()) {
    fail("the server sent a reply that was not due");
    return;
  }
  response_.append(reinterpret_cast<const char*>(data), size);
  if (response_.size() < kPrefixBytes) return;
  const size_t expected = framed_size(response_);
  if (response_[0] != 0 || expected > kMostMessageBytes || response_.size() > expected) {
    fail("the server's reply is not one plain gRPC message");
  } else if (streamed_ && holds_response()) {
    answer(kOk, response_.substr(kPrefixBytes));
  }
}

void Session::on_end() {
  const Call call = std::exchange(call_, {});
  if (request_ == nullptr || !failure_.empty()) return;
  if (call.status == kOk && holds_response()) {
    answer(kOk, response_.substr(kPrefixBytes));
  } else if (call.status <= kOk || call.status == kCancelled || call.status == kUnavailable) {
    // A server that stops says any of these. Another connection may do better.
    fail(call.status_text.empty() ? "the server ended the call without a reply" : call.status_text);
  } else {
    answer(call.status, call.status_text);
  }
}

bool Session::holds_response() const {
  return response_.size() >= kPrefixBytes && response_.size() == framed_size(response_);
}

void Session::answer(int status, std::string body) {
  reply_ = {status, std::move(body)};
  has_reply_ = has_answered_ = true;
  request_ = nullptr;
  response_.clear();
}

void Session::fail(const std::string& why) {
  if (failure().empty()) failure_ = why;
}

}  // namespace detail
}  // namespace ulsched
