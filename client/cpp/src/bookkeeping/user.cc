#include "bookkeeping/user.h"

#include <algorithm>
#include <cmath>

namespace ulsched {
namespace detail {
namespace {

// Those of user.py, which gives the reasons.
constexpr int kLostInARow = 3;
constexpr double kProbeBytes = 32;
constexpr Tti kProbePeriodMs = 20;

constexpr double kUint64Range = 18446744073709551616.0;

}  // namespace

User::User(const Radio& radio, CellOffset& cell)
    : buffer(radio.ttis_per_ms()), outer_loop(cell, radio.ttis_per_ms()), radio_(radio) {}

bool User::wants_grant(Tti tti) const {
  const Tti period_ttis = kProbePeriodMs * radio_.ttis_per_ms();
  if (lost_blocks_ >= kLostInARow && tti - granted_tti_ < period_ttis) return false;
  return buffer.has_data();
}

double User::queued_bytes(Tti tti) const {
  if (lost_blocks_ < kLostInARow) return buffer.size();
  return wants_grant(tti) ? kProbeBytes : 0;
}

void User::write(v1::User& message, double bytes, double weight) {
  message.clear_queues();
  message.set_weight(weight);
  const auto headers = static_cast<uint32_t>(radio_.header_bytes());
  const double total_bytes = bytes > 0 ? radio_.with_packet_headers(bytes) + headers : 0;
  if (total_bytes >= kUint64Range) {
    message.clear_buffer_bytes();
  } else {
    message.set_buffer_bytes(static_cast<uint64_t>(total_bytes));
  }
  buffer_bits_ = 8 * total_bytes;
  if (message.has_max_mcs()) max_mcs_ = message.max_mcs();
  if (headers > 0 && message.min_served_bytes() <= headers) {
    message.set_min_served_bytes(headers + 1);
  }
}

Block User::granted(Tti tti, const v1::Grant& grant) {
  const double bits = grant.tbs_bits() > 0 ? grant.tbs_bits() : std::trunc(grant.served_bits());
  const double payload_bytes = radio_.payload_bytes(std::floor(bits / 8));
  if (competes) average.add(8 * payload_bytes);
  granted_tti_ = tti;
  buffer.grant(tti, payload_bytes);
  const v1::RbRange& rbs = grant.rbs();
  const bool is_top = grant.mcs() >= std::min(max_mcs_, top_mcs(form, rbs.count()));
  const bool had_room = is_top || bits >= buffer_bits_;
  return {tti, tti, rbs.start(), rbs.count(), grant.mcs(), grant.tx_antenna(),
          grant.dmrs_cyclic_shift(), payload_bytes, had_room, form};
}

void User::delivered(const Block& block, int64_t payload_bytes) {
  unheard_since_tti = kNever;
  lost_blocks_ = 0;
  const auto payload = static_cast<double>(payload_bytes);
  if (payload < 0 || !radio_.is_surely_padded(block.room_bytes, payload)) {
    buffer.note_full_block(block.first_tti, payload_bytes > 0);
  }
}

void User::lost(const Block& block) {
  ++lost_blocks_;
  buffer.note_full_block(block.first_tti, false);
}

}  // namespace detail
}  // namespace ulsched
