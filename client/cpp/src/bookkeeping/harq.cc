#include "bookkeeping/harq.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace ulsched {
namespace detail {
namespace {

// Those of harq.py, which gives the reasons.
constexpr uint32_t kProcesses = 8;
constexpr uint32_t kNrProcesses = 16;
constexpr std::array<uint32_t, 4> kRedundancyVersions{0, 2, 3, 1};
constexpr Tti kMostWaitMs = 100;
constexpr double kJoinMarginDb = 1;

double linear(double db) { return std::pow(10.0, db / 10); }

}  // namespace

void Block::fail(double sinr_db) {
  failed = true;
  if (std::abs(sinr_db) < 300) sinr += linear(sinr_db);  // A failed measurement is none.
}

void Block::resend(Tti tti, const v1::Grant& grant) {
  last_tti = tti;
  failed = false;
  ++attempts;
  start = grant.rbs().start();
  shift = grant.dmrs_cyclic_shift();
}

void Block::write(v1::Retransmission& message, Tti tti) const {
  message.mutable_rbs()->set_start(start);
  message.mutable_rbs()->set_count(width);
  message.set_mcs(mcs);
  message.set_tx_antenna(antenna);
  message.set_dmrs_cyclic_shift(shift);
  // NR has no NACK. In LTE, a UE that has missed a turn has had an ACK, and waits for a PDCCH.
  message.set_needs_pdcch(is_nr(form) || tti - last_tti > kProcesses);
}

double Block::min_sinr_db(const v1::Cell& cell, const v1::User& user) const {
  const double threshold = linear(threshold_db(cell, user, width, mcs));
  const double missing = threshold * linear(kJoinMarginDb) - std::min(sinr, threshold);
  // A grant's `sinr_db` has no offset, so that is taken out here.
  return 10 * std::log10(missing) - user.sinr_offset_db();
}

Processes::Processes(const Radio& radio, int max_attempts)
    : is_asynchronous_(radio.is_nr()),
      most_wait_ttis_(kMostWaitMs * radio.ttis_per_ms()),
      max_attempts_(max_attempts),
      blocks_(is_asynchronous_ ? kNrProcesses : kProcesses) {}

bool Processes::has_free(uint32_t rnti, Tti tti) const {
  return free_process(rnti, tti) < blocks_.size();
}

void Processes::hold(uint32_t rnti, Block block) {
  block.process = free_process(rnti, block.first_tti);
  blocks_.at(block.process)[rnti] = block;
  ndis_[rnti] ^= 1U << block.process;
}

void Processes::release(uint32_t rnti, const Block& block) { blocks_[block.process].erase(rnti); }

void Processes::forget(uint32_t rnti) {
  ndis_.erase(rnti);
  for (auto& blocks : blocks_) blocks.erase(rnti);
}

Block* Processes::on_air(uint32_t rnti, Tti tti) {
  for (auto left = usable(tti); left.first < left.second; ++left.first) {
    const auto found = blocks_[left.first].find(rnti);
    if (found == blocks_[left.first].end()) continue;
    if (found->second.last_tti == tti && !found->second.failed) return &found->second;
  }
  return nullptr;
}

Dci Processes::dci(uint32_t rnti, const Block& block) const {
  const uint32_t version = kRedundancyVersions[(block.attempts - 1) % kRedundancyVersions.size()];
  return {block.process, (ndis_.at(rnti) >> block.process) & 1U, version};
}

Tti Processes::attempts_after(const Block& block, Tti tti) const {
  if (is_asynchronous_) return max_attempts_ - 1 - block.attempts;
  // A UE counts a turn in which it stayed silent too (TS 36.321, 5.4.2.2).
  return max_attempts_ - 1 - (tti - block.first_tti) / kProcesses;
}

std::vector<std::pair<uint32_t, Block>> Processes::take_lost(Tti tti) {
  std::vector<std::pair<uint32_t, Block>> lost;
  for (auto left = usable(tti); left.first < left.second; ++left.first) {
    for (const auto& each : blocks_[left.first]) {
      if (is_lost(each.second, tti)) lost.emplace_back(each);
    }
  }
  for (const auto& each : lost) release(each.first, each.second);
  return lost;
}

std::vector<Block*> Processes::due(uint32_t rnti, Tti tti) {
  std::vector<Block*> failed;
  for (auto left = usable(tti); left.first < left.second; ++left.first) {
    const auto found = blocks_[left.first].find(rnti);
    if (found != blocks_[left.first].end() && found->second.failed) {
      failed.push_back(&found->second);
    }
  }
  std::stable_sort(failed.begin(), failed.end(), [](const Block* one, const Block* other) {
    return one->first_tti < other->first_tti;
  });
  return failed;
}

Block* Processes::repeated(const v1::Grant& grant, Tti tti, const Format& form) {
  for (Block* block : due(grant.rnti(), tti)) {
    const bool is_alike =
        block->form == form && block->width == grant.rbs().count() && block->mcs == grant.mcs();
    if (!is_asynchronous_ || (is_alike && grant.is_retransmission())) return block;
  }
  return nullptr;
}

std::pair<uint32_t, uint32_t> Processes::usable(Tti tti) const {
  if (is_asynchronous_) return {0, kNrProcesses};
  const auto process = static_cast<uint32_t>(tti % kProcesses);
  return {process, process + 1};
}

uint32_t Processes::free_process(uint32_t rnti, Tti tti) const {
  uint32_t process = usable(tti).first;
  while (is_asynchronous_ && process < kNrProcesses && blocks_[process].count(rnti) != 0) ++process;
  return process;
}

bool Processes::is_lost(const Block& block, Tti tti) const {
  if (is_asynchronous_ && tti - block.last_tti > most_wait_ttis_) return true;
  return block.failed && attempts_after(block, tti) < 0;
}

}  // namespace detail
}  // namespace ulsched
