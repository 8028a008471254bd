#include "bookkeeping/harq.h"

#include <algorithm>
#include <cmath>

#include "lte_tables.h"

namespace ulsched {
namespace detail {
namespace {

// That of harq.py, which gives the reason.
constexpr double kJoinMarginDb = 1;

double linear(double db) { return std::pow(10.0, db / 10); }

double threshold_db(const v1::Cell& cell, const v1::User& user, uint32_t width, uint32_t mcs) {
  require("mcs", mcs, 0, kNumMcs - 1);
  if (!cell.mcs_thresholds_db().empty()) {
    require("mcs_thresholds_db: their number", cell.mcs_thresholds_db_size(), kNumMcs, kNumMcs);
    return cell.mcs_thresholds_db(static_cast<int>(mcs));
  }
  require("ue_category", user.ue_category(), 0, kNumCategories - 1);
  require("rbs.count", width, 1, kMaxRbs);
  const bool has_64qam = kHas64Qam[user.ue_category()];
  return kBuiltInThresholdsDb[cell.sounding_subframe() ? 1 : 0][has_64qam ? 1 : 0][width][mcs];
}

}  // namespace

void Block::fail(double sinr_db) {
  failed = true;
  if (std::abs(sinr_db) < 300) sinr += linear(sinr_db);  // A failed measurement is none.
}

void Block::resend(Tti tti, const v1::Grant& grant) {
  last_tti = tti;
  failed = false;
  start = grant.rbs().start();
  shift = grant.dmrs_cyclic_shift();
}

void Block::write(v1::Retransmission& message, Tti tti) const {
  message.mutable_rbs()->set_start(start);
  message.mutable_rbs()->set_count(width);
  message.set_mcs(mcs);
  message.set_tx_antenna(antenna);
  message.set_dmrs_cyclic_shift(shift);
  // Having missed a turn, the UE has had an ACK, and listens for a PDCCH alone.
  message.set_needs_pdcch(tti - last_tti > kProcesses);
}

double Block::min_sinr_db(const v1::Cell& cell, const v1::User& user) const {
  const double threshold = linear(threshold_db(cell, user, width, mcs));
  const double missing = threshold * linear(kJoinMarginDb) - std::min(sinr, threshold);
  // A grant's `sinr_db` has no offset, so that is taken out here.
  return 10 * std::log10(missing) - user.sinr_offset_db();
}

void Processes::hold(uint32_t rnti, const Block& block) { of(block.first_tti)[rnti] = block; }

void Processes::release(uint32_t rnti, const Block& block) { of(block.first_tti).erase(rnti); }

void Processes::forget(uint32_t rnti) {
  for (Blocks& blocks : blocks_) blocks.erase(rnti);
}

Block* Processes::on_air(uint32_t rnti, Tti tti) {
  Block* block = find(rnti, tti);
  return block != nullptr && block->last_tti == tti && !block->failed ? block : nullptr;
}

// A UE counts a turn in which it stayed silent too (TS 36.321, 5.4.2.2).
Tti Processes::attempts_after(const Block& block, Tti tti) const {
  return max_attempts_ - 1 - (tti - block.first_tti) / kProcesses;
}

Processes::Blocks Processes::take_lost(Tti tti) {
  Blocks lost;
  for (const auto& each : of(tti)) {
    if (each.second.failed && attempts_after(each.second, tti) < 0) lost.insert(each);
  }
  for (const auto& each : lost) of(tti).erase(each.first);
  return lost;
}

Block* Processes::due(uint32_t rnti, Tti tti) {
  Block* block = find(rnti, tti);
  return block != nullptr && block->failed ? block : nullptr;
}

Block* Processes::find(uint32_t rnti, Tti tti) {
  const auto found = of(tti).find(rnti);
  return found == of(tti).end() ? nullptr : &found->second;
}

}  // namespace detail
}  // namespace ulsched
