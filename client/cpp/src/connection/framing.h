// How gRPC puts messages, timeouts and status texts on HTTP/2.
#pragma once

#include <chrono>
#include <cstddef>
#include <string>

namespace ulsched {
namespace detail {

// A message follows a byte for compression and four for its length.
constexpr size_t kPrefixBytes = 5;
// Bounds the memory that a request or a reply can take. No server accepts as much.
constexpr size_t kMostMessageBytes = size_t{64} << 20;

void frame(const void* message, size_t size, std::string& framed);

// The length that the prefix gives, with the prefix itself. `framed` holds at least the prefix.
size_t framed_size(const std::string& framed);

std::string timeout_text(std::chrono::microseconds timeout);
std::string percent_decoded(const std::string& text);

}  // namespace detail
}  // namespace ulsched
