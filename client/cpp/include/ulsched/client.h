// A Connection that takes and gives the contract's messages, for one cell.
#pragma once

#include <chrono>
#include <string>

#include "ulsched/connection.h"
#include "ulsched/v1/scheduler.pb.h"

namespace ulsched {

struct Result {
  int status = kOk;  // A gRPC status code, whether the call is streamed or not.
  std::string error;
  v1::ScheduleResponse response;  // Empty unless the status is kOk.
};

class Client {
 public:
  explicit Client(const std::string& target, const ConnectionOptions& options = {});

  // As those of Connection.
  bool send(const v1::ScheduleRequest& request, std::chrono::microseconds timeout);
  bool poll(Result& result);

  // Sends, and sleeps until the result is there: the one call that blocks, for simulators.
  // What could not be sent is kUnavailable.
  Result schedule(const v1::ScheduleRequest& request, std::chrono::microseconds timeout);

  Connection& connection() { return connection_; }

 private:
  Connection connection_;
  bool streamed_;
  std::string message_;
  Reply reply_;
};

}  // namespace ulsched
