// One user's buffer as the eNB estimates it.
//
// Data that joins other data triggers no report (TS 36.321, 5.4.5), so the last report less the
// grants since is too little. Data that has kept coming is expected to go on, and a last block
// without a report means that more may wait.
#pragma once

#include <array>
#include <deque>

#include "bookkeeping/ranges.h"

namespace ulsched {
namespace detail {

// Sizes are whole bytes, or infinite.
class Buffer {
 public:
  explicit Buffer(Tti ttis_per_ms) : ttis_per_ms_(ttis_per_ms) {}

  double size() const { return size_; }
  bool has_data() const { return size_ > 0; }

  void report(Tti tti, double size);
  void request(Tti tti);
  void grant(Tti tti, double payload_bytes);
  // The block first sent in `tti` is decoded or lost, and is not known to be padded.
  void note_full_block(Tti tti, bool held_data);
  // For when all of a TTI's results and reports are in.
  void guess();

 private:
  struct Grant {
    Tti tti;
    double bytes;
  };

  void learn_inflow(Tti tti, double total);
  double expected_bytes(double granted_bytes) const;
  double granted_after(Tti tti) const;

  Tti ttis_per_ms_;
  double size_ = 0;
  std::deque<Grant> grants_;
  Tti heard_tti_ = kLongAgo;
  double reported_bytes_ = 0;
  // New bytes for each byte granted, between the last three reports.
  std::array<double, 2> inflows_{};
  bool is_growing_ = false;
  bool is_unreported_ = false;
  int blind_guesses_ = 0;
};

}  // namespace detail
}  // namespace ulsched
