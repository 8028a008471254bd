// gRPC calls on one socket, one message at a time. nghttp2 speaks HTTP/2.
#pragma once

#include <nghttp2/nghttp2.h>

#include <chrono>
#include <memory>
#include <string>

#include "connection/socket.h"
#include "ulsched/connection.h"

namespace ulsched {
namespace detail {

class Session {
 public:
  Session(const Address& address, const Poller& poller, std::string authority, bool streamed);
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

  // `framed` must stay as it is until the reply has been taken.
  void send(const std::string& framed, std::chrono::microseconds timeout);
  // Moves a bounded number of bytes each way.
  void exchange();
  bool take_reply(Reply& reply);

  // Not empty once the session is of no more use. A whole reply may still be there to take.
  const std::string& failure() const { return failure_.empty() ? socket_.failure() : failure_; }
  // False after a GOAWAY, or when the stream ids are used up.
  bool is_welcome() const { return nghttp2_session_check_request_allowed(http2_.get()) != 0; }
  bool has_answered() const { return has_answered_; }
  void forget_unsent() const { socket_.forget_unsent(); }

 private:
  // One HTTP/2 stream.
  struct Call {
    int32_t id = 0;  // 0: none is open.
    int status = -1;
    std::string status_text;
  };

  void start_http2();
  void start_call(std::chrono::microseconds timeout);
  void read();
  void write();
  ssize_t on_room(uint8_t* into, size_t room, uint32_t& flags);
  void on_header(const std::string& name, const std::string& value);
  void on_data(const uint8_t* data, size_t size);
  void on_end();
  bool holds_response() const;
  void answer(int status, std::string body);
  void fail(const std::string& why);

  Socket socket_;
  const std::string authority_;
  const bool streamed_;
  std::unique_ptr<nghttp2_session, void (*)(nghttp2_session*)> http2_{nullptr, nghttp2_session_del};
  Call call_;
  const std::string* request_ = nullptr;  // Null unless a reply is due.
  size_t request_taken_ = 0;
  std::string unwritten_;
  std::string response_;
  Reply reply_;
  bool has_reply_ = false;
  bool has_answered_ = false;
  std::string failure_;
};

}  // namespace detail
}  // namespace ulsched
