#include "bookkeeping/adaptation.h"

#include <algorithm>
#include <cmath>

namespace ulsched {
namespace detail {
namespace {

// Those of adaptation.py, which gives the reasons.
constexpr double kAverageWindowMs = 100;
constexpr double kTargetErrorRate = 0.1;

constexpr double kFirstAverageBits = 1000;
constexpr double kPriorMs = 5;
constexpr double kLeastAverageBits = 1;
constexpr double kMostWeightRatio = 1e6;

constexpr double kStepDb = 0.5;
constexpr double kFirstStepDb = 1.5;
constexpr double kStepHalvedAfterBlocks = 20;
constexpr double kFirstCellStepDb = 0.1;
constexpr double kCellStepHalvedAfterBlocks = 100;
constexpr double kLeastOffsetDb = -15;
constexpr double kMostOffsetDb = 10;
constexpr double kMostPullDb = 1;
constexpr double kMostBlindFallDb = 6;
constexpr Tti kIdleMs = 100;
constexpr double kRecoveryDbPerMs = 0.02;

double clamp(double value, double least, double most) {
  return std::min(std::max(value, least), most);
}

// Errors beyond the target, in one block: 1 for an error.
double excess(bool ok) { return ((ok ? 0 : 1) - kTargetErrorRate) / (1 - kTargetErrorRate); }

}  // namespace

AverageRate::AverageRate() : bits_(kFirstAverageBits), window_ms_(kPriorMs) {}

double AverageRate::weight(double typical_bits, double fairness) const {
  return clamp(std::pow(typical_bits / bits_, fairness), 1 / kMostWeightRatio, kMostWeightRatio);
}

void AverageRate::pass_time(double passed_ms) {
  window_ms_ = std::min(window_ms_ + passed_ms, kAverageWindowMs);
  bits_ = std::max(bits_ * (1 - passed_ms / window_ms_), kLeastAverageBits);
}

void AverageRate::add(double bits) { bits_ += bits / window_ms_; }

double CellOffset::next_step_db() {
  ++blocks;
  return kFirstCellStepDb / (1 + (blocks - 1) / kCellStepHalvedAfterBlocks);
}

OuterLoop::OuterLoop(CellOffset& cell, Tti ttis_per_ms)
    : cell_(cell),
      idle_ttis_(kIdleMs * ttis_per_ms),
      least_db_(std::max(cell.db - kMostBlindFallDb, kLeastOffsetDb)) {}

double OuterLoop::next_offset_db(Tti tti, double passed_ms) {
  const double offset_db = cell_.db + own_db_;
  if (served_tti_ == kNever) served_tti_ = tti;
  // An offset that shuts a user out also stops the successes that would raise it.
  if (offset_db < 0 && tti - served_tti_ > idle_ttis_) own_db_ += kRecoveryDbPerMs * passed_ms;
  return offset_db;
}

void OuterLoop::update(Tti tti, bool ok, bool is_first, bool had_room) {
  served_tti_ = tti;
  // The cell learns of an error only once a retransmission shows that the UE was there.
  if (ok && !had_room) pull_cell(excess(is_first));
  double offset_db = cell_.db + own_db_;
  if (is_first && !(ok && had_room && offset_db >= 0)) {
    const double step_db = std::max(kFirstStepDb / (1 + blocks_ / kStepHalvedAfterBlocks), kStepDb);
    ++blocks_;
    const double most_db = ok && had_room ? 0 : kMostOffsetDb;
    const double least_db = std::min(least_db_, offset_db);
    offset_db = clamp(offset_db - step_db * excess(ok), least_db, most_db);
    own_db_ = offset_db - cell_.db;
  }
  if (ok) least_db_ = std::max(offset_db - kMostBlindFallDb, kLeastOffsetDb);
}

void OuterLoop::pull_cell(double excess) {
  const double pull_db = clamp(pull_db_ - excess * cell_.next_step_db(), -kMostPullDb, kMostPullDb);
  cell_.db += pull_db - pull_db_;
  pull_db_ = pull_db;
}

}  // namespace detail
}  // namespace ulsched
