// Refuses a bad argument by name.
#pragma once

#include <cstdint>
#include <string>

namespace ulsched {
namespace detail {

// Signed, so that any two can be subtracted, with room for a time before and after all others.
using Tti = int64_t;
constexpr Tti kLastTti = (Tti{1} << 61) - 1;
constexpr Tti kLongAgo = -2 * kLastTti;
constexpr Tti kNever = 2 * kLastTti;

// All throw std::invalid_argument.
[[noreturn]] void refuse(const std::string& text);
void require(const char* name, double value, double least, double most);
Tti require_tti(uint64_t tti);

}  // namespace detail
}  // namespace ulsched
