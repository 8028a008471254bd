// The two slow loops: average rates for fairness, and outer loop link adaptation.
#pragma once

#include <cstdint>

#include "bookkeeping/ranges.h"

namespace ulsched {
namespace detail {

// Granted bits per ms, over the time in which the user competed for a fair share.
class AverageRate {
 public:
  AverageRate();
  double bits() const { return bits_; }
  double weight(double typical_bits, double fairness) const;
  void pass_time(double passed_ms);
  void add(double bits);

 private:
  double bits_;
  double window_ms_;
};

// The part of the offset that all users learn together, in ever smaller steps.
struct CellOffset {
  double next_step_db();

  double db = 0;
  double blocks = 0;
};

// Moves a user's SINR offset until a tenth of its first transmissions fail.
class OuterLoop {
 public:
  OuterLoop(CellOffset& cell, Tti ttis_per_ms);
  double next_offset_db(Tti tti, double passed_ms);
  // `had_room`: the top MCS or the buffer's end set the block's size, not the link.
  void update(Tti tti, bool ok, bool is_first, bool had_room);

 private:
  void pull_cell(double excess);

  CellOffset& cell_;
  Tti idle_ttis_;
  double own_db_ = 0;
  double pull_db_ = 0;
  double least_db_;
  double blocks_ = 0;
  Tti served_tti_ = kNever;
};

}  // namespace detail
}  // namespace ulsched
