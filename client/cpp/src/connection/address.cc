#include "connection/address.h"

#include <netdb.h>
#include <sys/un.h>

#include <cstring>
#include <memory>
#include <stdexcept>

namespace ulsched {
namespace detail {
namespace {

[[noreturn]] void refuse(const std::string& target, const std::string& why) {
  throw std::invalid_argument("target: '" + target + "', " + why);
}

Address copy_of(const void* address, socklen_t size) {
  Address copy{{}, size};
  std::memcpy(&copy.storage, address, size);
  return copy;
}

Address unix_address(const std::string& target, const std::string& path) {
  sockaddr_un address{AF_UNIX, {}};
  if (path.empty() || path.size() >= sizeof address.sun_path) {
    refuse(target, "expected a path of 1 to 107 bytes");
  }
  path.copy(address.sun_path, path.size());
  return copy_of(&address, sizeof address);
}

bool is_port(const std::string& text) {
  if (text.empty() || text.size() > 5) return false;
  if (text.find_first_not_of("0123456789") != std::string::npos) return false;
  return std::stoi(text) >= 1 && std::stoi(text) <= 65535;
}

}  // namespace

std::vector<Address> resolve(const std::string& target) {
  const std::string scheme = "unix:";
  if (target.compare(0, scheme.size(), scheme) == 0) {
    return {unix_address(target, target.substr(scheme.size()))};
  }
  const size_t colon = target.rfind(':');
  if (colon == std::string::npos || colon == 0 || !is_port(target.substr(colon + 1))) {
    refuse(target, "expected HOST:PORT or unix:PATH");
  }
  std::string host = target.substr(0, colon);
  if (host.front() == '[' && host.back() == ']') host = host.substr(1, host.size() - 2);

  addrinfo hints{};
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(host.c_str(), &target[colon + 1], &hints, &found)) {
    refuse(target, gai_strerror(error));
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(found, freeaddrinfo);
  std::vector<Address> addresses;
  for (const addrinfo* each = found; each != nullptr; each = each->ai_next) {
    addresses.push_back(copy_of(each->ai_addr, each->ai_addrlen));
  }
  return addresses;
}

}  // namespace detail
}  // namespace ulsched
