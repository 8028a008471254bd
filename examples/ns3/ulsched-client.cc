#include "ulsched-client.h"

#include <grpcpp/create_channel.h>

#include <chrono>
#include <fstream>
#include <stdexcept>

namespace ulsched
{

// Simulated time waits for the call, so the deadline only has to catch a server that hangs.
constexpr std::chrono::seconds DEADLINE{30};

Client::Client(const std::string& target)
    : m_target(target),
      m_stub(v1::SchedulerService::NewStub(
          grpc::CreateChannel(target, grpc::InsecureChannelCredentials())))
{
}

v1::ScheduleResponse
Client::Schedule(const v1::ScheduleRequest& request)
{
    grpc::ClientContext context;
    context.set_deadline(std::chrono::system_clock::now() + DEADLINE);
    v1::ScheduleResponse response;
    const grpc::Status status = m_stub->Schedule(&context, request, &response);
    if (status.error_code() == grpc::StatusCode::UNAVAILABLE)
    {
        throw std::runtime_error("no answer from " + m_target +
                                 ": start ulsched-server there, or name another target");
    }
    if (!status.ok())
    {
        throw std::runtime_error(m_target + " failed TTI " + std::to_string(request.tti()) + ": " +
                                 status.error_message());
    }
    return response;
}

void
Save(const google::protobuf::Message& message, const std::string& path)
{
    std::ofstream file(path, std::ios::binary);
    if (!message.SerializeToOstream(&file) || !file.flush())
    {
        throw std::runtime_error("cannot write " + path);
    }
}

} // namespace ulsched
