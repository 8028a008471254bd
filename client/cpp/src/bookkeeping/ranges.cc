#include "bookkeeping/ranges.h"

#include <cmath>
#include <sstream>
#include <stdexcept>

namespace ulsched {
namespace detail {

void refuse(const std::string& text) { throw std::invalid_argument(text); }

void require(const char* name, double value, double least, double most) {
  if (value >= least && value <= most) return;
  std::ostringstream text;
  text << name << ": " << value << ", expected " << least;
  if (std::isinf(most)) {
    text << " or more";
  } else {
    text << " to " << most;
  }
  refuse(text.str());
}

Tti require_tti(uint64_t tti) {
  if (tti > uint64_t{kLastTti}) refuse("tti: " + std::to_string(tti) + ", expected under 2^61");
  return static_cast<Tti>(tti);
}

}  // namespace detail
}  // namespace ulsched
