// One cell's averages, buffer estimates, outer loops and HARQ processes, for best-effort users.
// It fills in the same requests as Python's Bookkeeper does for users with one default bearer.
#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "ulsched/v1/scheduler.pb.h"

namespace ulsched {

constexpr double kEndless = std::numeric_limits<double>::infinity();
constexpr double kNotMeasured = std::numeric_limits<double>::quiet_NaN();
constexpr int64_t kNotCounted = -1;

struct BookkeeperOptions {
  // The exponent on a user's average rate: 0 maximises throughput, 1 is proportional fairness, and
  // larger values, up to 10, approach max-min.
  double fairness = 1;
  int header_bytes = 8;  // Of each block, and in NR 6 more for each 1,500. They are not payload.
  int max_attempts = 4;  // In LTE, the UEs' maxHARQ-Tx.
  bool outer_loop = true;
  bool join_retransmissions = true;
  double margin_db = 0;  // What the receiver needs beyond the thresholds.
  std::string radio = "lte";  // Or "nr".
  int subcarrier_khz = 15;
};

// The fields of a grant that HARQ decides.
struct Dci {
  uint32_t process;
  uint32_t ndi;
  uint32_t redundancy_version;
};

// In each TTI: tell it what was received, let it `fill` the request, and tell it what was `sent`.
// A TTI is named by the time of its PUSCH, and counts up without wrapping. In NR it is a slot:
// count every one, and `fill` only those that have a PUSCH.
// A bad argument throws std::invalid_argument with its name. Use one object from one thread.
class Bookkeeper {
 public:
  explicit Bookkeeper(const BookkeeperOptions& options = {});
  Bookkeeper(Bookkeeper&& other) noexcept;
  Bookkeeper& operator=(Bookkeeper&& other) noexcept;
  ~Bookkeeper();

  void add_user(uint32_t rnti);
  // Results and reports that are still to come for it are ignored.
  void remove_user(uint32_t rnti);

  // The user asked for a grant on the PUCCH of `tti`.
  void scheduling_request(uint32_t rnti, uint64_t tti);
  // Bytes left in all its groups behind the block first sent in `tti`, or kEndless.
  void buffer_report(uint32_t rnti, uint64_t tti, double bytes);
  // The same as the UE sent it: the level of each logical channel group in a report that is not
  // truncated. In NR a short one has a table of its own.
  void buffer_levels(uint32_t rnti, uint64_t tti, const std::map<int, int>& levels,
                     bool is_short = false);
  // The CRC of the PUSCH of `tti`. In LTE, tell it before filling the request of `tti + 8`.
  // The measured `sinr_db` of a failed block lets new data join its retransmission. A decoded
  // block's true `payload_bytes` show padding, and so that no more data waits.
  void decoded(uint32_t rnti, uint64_t tti, bool ok, double sinr_db = kNotMeasured,
               int64_t payload_bytes = kNotCounted);

  // The RNTIs with data or a retransmission, in rising order. A request needs no others.
  std::vector<uint32_t> waiting(uint64_t tti);
  // The RNTIs that have been in requests for so long without a sign of life.
  std::vector<uint32_t> silent(uint64_t tti, double for_ms = 1000) const;

  // Completes a request that has its `tti`, its cell and its users' RNTIs and channels. Writes each
  // user's `weight`, `buffer_bytes`, `min_served_bytes`, `sinr_offset_db` and `retransmission`, and
  // clears its `queues` and `slice_id`. Call it once for a TTI, and after the last was `sent`.
  // In NR, set `cell.nr` and each `mcs_table` first.
  void fill(v1::ScheduleRequest& request);
  // Records the grants that went out. Returns the RNTIs that get a NACK; all others get an ACK.
  // After a late reply, pass a response with the `tti` and whatever was sent in its place.
  // NR has no NACK, so there it returns none; ask for each grant's `dci`.
  std::vector<uint32_t> sent(const v1::ScheduleResponse& response);
  // Of a grant that was `sent` for `tti`.
  Dci dci(uint32_t rnti, uint64_t tti);

 private:
  class State;
  std::unique_ptr<State> state_;
};

// Turns the `rb_snr_db` of a user, as measured while it sent on `measured_rbs` RBs, into those for
// all its power in one RB. Unless it has a `max_rb_power_dbm`, it gets what power control asks for,
// so set `max_power_dbm` first. Throws std::invalid_argument.
void scale_measured(v1::User& user, int measured_rbs, double power_headroom_db);

}  // namespace ulsched
