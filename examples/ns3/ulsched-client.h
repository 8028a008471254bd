#pragma once

#include "ulsched/v1/scheduler.grpc.pb.h"

#include <memory>
#include <string>

namespace ulsched
{

/// A blocking gRPC client. It knows nothing of ns-3, so any C++ caller can start from it.
class Client
{
  public:
    /// `target` is "host:port" or "unix:path".
    explicit Client(const std::string& target);

    /// Throws std::runtime_error with the service's message if the call fails.
    v1::ScheduleResponse Schedule(const v1::ScheduleRequest& request);

  private:
    std::string m_target;
    std::unique_ptr<v1::SchedulerService::Stub> m_stub;
};

/// Writes a file that `ulsched schedule` and `ulsched check` read. Throws std::runtime_error.
void Save(const google::protobuf::Message& message, const std::string& path);

} // namespace ulsched
