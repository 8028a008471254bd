// The eNB's side of synchronous HARQ: a failed block is due again 8 TTIs later (TS 36.213, 8).
#pragma once

#include <array>
#include <map>

#include "bookkeeping/ranges.h"
#include "ulsched/v1/scheduler.pb.h"

namespace ulsched {
namespace detail {

constexpr int kProcesses = 8;

// A transport block that is on the air or has failed.
struct Block {
  void fail(double sinr_db);
  void resend(Tti tti, const v1::Grant& grant);
  void write(v1::Retransmission& message, Tti tti) const;
  // What the next attempt must add.
  double min_sinr_db(const v1::Cell& cell, const v1::User& user) const;

  Tti first_tti;
  Tti last_tti;
  // The PUSCH of `last_tti`.
  uint32_t start;
  uint32_t width;
  uint32_t mcs;
  uint32_t antenna;
  uint32_t shift;
  double room_bytes;  // For payload.
  bool had_room;
  bool failed = false;
  double sinr = 0;  // Linear, summed over the attempts (Chase combining). 0: not measured.
};

// Of all users of a cell. A pointer to a block holds until its user's block is held or removed.
class Processes {
 public:
  using Blocks = std::map<uint32_t, Block>;  // By RNTI.

  explicit Processes(int max_attempts) : max_attempts_(max_attempts) {}

  void hold(uint32_t rnti, const Block& block);
  void release(uint32_t rnti, const Block& block);
  void forget(uint32_t rnti);
  // The block that was sent in `tti` and awaits its result, or null.
  Block* on_air(uint32_t rnti, Tti tti);
  Tti attempts_after(const Block& block, Tti tti) const;
  // Removes this TTI's failed blocks that have no attempt left.
  Blocks take_lost(Tti tti);
  // After that, the failed block that is to be sent again, or null.
  Block* due(uint32_t rnti, Tti tti);

 private:
  Blocks& of(Tti tti) { return blocks_[static_cast<size_t>(tti % kProcesses)]; }
  Block* find(uint32_t rnti, Tti tti);

  int max_attempts_;
  std::array<Blocks, kProcesses> blocks_;
};

}  // namespace detail
}  // namespace ulsched
