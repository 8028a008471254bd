// From a target's text to socket addresses.
#pragma once

#include <sys/socket.h>

#include <string>
#include <vector>

namespace ulsched {
namespace detail {

struct Address {
  sockaddr_storage storage;
  socklen_t size;
};

// At least one. Blocks while it looks up a name. Throws std::invalid_argument.
std::vector<Address> resolve(const std::string& target);

}  // namespace detail
}  // namespace ulsched
