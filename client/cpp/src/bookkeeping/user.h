// What the eNB remembers of one user, and that user's part of a request.
#pragma once

#include "bookkeeping/adaptation.h"
#include "bookkeeping/buffers.h"
#include "bookkeeping/harq.h"

namespace ulsched {
namespace detail {

class User {
 public:
  User(const Radio& radio, CellOffset& cell);

  bool wants_grant(Tti tti) const;
  // What to ask for, without headers.
  double queued_bytes(Tti tti) const;
  void write(v1::User& message, double bytes, double weight);
  Block granted(Tti tti, const v1::Grant& grant);
  // `payload_bytes` is negative if it is unknown.
  void delivered(const Block& block, int64_t payload_bytes);
  // HARQ has given it up, with any report that it held.
  void lost(const Block& block);

  Buffer buffer;
  OuterLoop outer_loop;
  AverageRate average;
  Tti unheard_since_tti = kNever;  // Since when it has been in requests without a sign of life.
  // As of the last request.
  bool competes = false;
  Format form;

 private:
  const Radio& radio_;
  int64_t lost_blocks_ = 0;
  Tti granted_tti_ = kLongAgo;
  // As of the last request.
  double buffer_bits_ = 0;
  uint32_t max_mcs_ = UINT32_MAX;
};

}  // namespace detail
}  // namespace ulsched
