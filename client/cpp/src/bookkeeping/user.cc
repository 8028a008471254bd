#include "bookkeeping/user.h"

#include <algorithm>
#include <cmath>

#include "lte_tables.h"

namespace ulsched {
namespace detail {
namespace {

// Those of user.py, which gives the reasons.
constexpr int kLostInARow = 3;
constexpr double kProbeBytes = 32;
constexpr Tti kProbePeriodTtis = 20;
constexpr double kSurelyPaddingBytes = 16;

constexpr double kUint64Range = 18446744073709551616.0;

}  // namespace

User::User(CellOffset& cell) : outer_loop(cell), max_mcs_(kNumMcs - 1) {}

bool User::wants_grant(Tti tti) const {
  if (lost_blocks_ >= kLostInARow && tti - granted_tti_ < kProbePeriodTtis) return false;
  return buffer.has_data();
}

double User::queued_bytes(Tti tti) const {
  if (lost_blocks_ < kLostInARow) return buffer.size();
  return wants_grant(tti) ? kProbeBytes : 0;
}

void User::write(v1::User& message, double bytes, double weight, int header_bytes) {
  message.clear_queues();
  message.set_weight(weight);
  const double total_bytes = bytes > 0 ? bytes + header_bytes : 0;
  if (total_bytes >= kUint64Range) {
    message.clear_buffer_bytes();
  } else {
    message.set_buffer_bytes(static_cast<uint64_t>(total_bytes));
  }
  buffer_bits_ = 8 * total_bytes;
  if (message.has_max_mcs()) max_mcs_ = message.max_mcs();
  const auto headers = static_cast<uint32_t>(header_bytes);
  if (headers > 0 && message.min_served_bytes() <= headers) {
    message.set_min_served_bytes(headers + 1);
  }
}

Block User::granted(Tti tti, const v1::Grant& grant, int header_bytes) {
  const double bits = grant.tbs_bits() > 0 ? grant.tbs_bits() : std::trunc(grant.served_bits());
  const double payload_bytes = std::max(std::floor(bits / 8) - header_bytes, 0.0);
  if (competes) average.add(8 * payload_bytes);
  granted_tti_ = tti;
  buffer.grant(tti, payload_bytes);
  const bool had_room = grant.mcs() >= max_mcs_ || bits >= buffer_bits_;
  const v1::RbRange& rbs = grant.rbs();
  return {tti, tti, rbs.start(), rbs.count(), grant.mcs(), grant.tx_antenna(),
          grant.dmrs_cyclic_shift(), payload_bytes, had_room};
}

void User::delivered(const Block& block, int64_t payload_bytes) {
  unheard_since_tti = kNever;
  lost_blocks_ = 0;
  const double padding_bytes = block.room_bytes - static_cast<double>(payload_bytes);
  if (payload_bytes < 0 || padding_bytes < kSurelyPaddingBytes) {
    buffer.note_full_block(block.first_tti, payload_bytes > 0);
  }
}

void User::lost(const Block& block) {
  ++lost_blocks_;
  buffer.note_full_block(block.first_tti, false);
}

}  // namespace detail
}  // namespace ulsched
