#include "connection/framing.h"

#include <arpa/inet.h>

#include <cctype>
#include <cstring>

namespace ulsched {
namespace detail {

void frame(const void* message, size_t size, std::string& framed) {
  const uint32_t length = htonl(static_cast<uint32_t>(size));
  framed.assign(kPrefixBytes, '\0');
  std::memcpy(&framed[1], &length, sizeof length);
  if (size > 0) framed.append(static_cast<const char*>(message), size);
}

size_t framed_size(const std::string& framed) {
  uint32_t length = 0;
  std::memcpy(&length, &framed[1], sizeof length);
  return kPrefixBytes + ntohl(length);
}

std::string timeout_text(std::chrono::microseconds timeout) {
  constexpr int64_t kMostDigits = 99'999'999;
  if (timeout.count() <= kMostDigits) return std::to_string(timeout.count()) + "u";
  return std::to_string(timeout.count() / 1'000'000 + 1) + "S";
}

std::string percent_decoded(const std::string& text) {
  const auto is_hex = [&](size_t at) {
    return at < text.size() && std::isxdigit(static_cast<unsigned char>(text[at])) != 0;
  };
  std::string decoded;
  for (size_t at = 0; at < text.size(); ++at) {
    if (text[at] == '%' && is_hex(at + 1) && is_hex(at + 2)) {
      decoded += static_cast<char>(std::stoi(text.substr(at + 1, 2), nullptr, 16));
      at += 2;
    } else {
      decoded += text[at];
    }
  }
  return decoded;
}

}  // namespace detail
}  // namespace ulsched
