// The base station's side of HARQ, which is synchronous in LTE and asynchronous in NR.
#pragma once

#include <map>
#include <utility>
#include <vector>

#include "bookkeeping/radio.h"
#include "ulsched/bookkeeper.h"

namespace ulsched {
namespace detail {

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
  Format form;
  uint32_t process = 0;
  uint32_t attempts = 1;
  bool failed = false;
  double sinr = 0;  // Linear, summed over the attempts (Chase combining). 0: not measured.
};

// Of all users of a cell. A pointer to a block holds until its user's block is held or removed.
class Processes {
 public:
  Processes(const Radio& radio, int max_attempts);

  // Whether new data finds a process.
  bool has_free(uint32_t rnti, Tti tti) const;
  void hold(uint32_t rnti, Block block);
  void release(uint32_t rnti, const Block& block);
  void forget(uint32_t rnti);
  // The block that was sent in `tti` and awaits its result, or null.
  Block* on_air(uint32_t rnti, Tti tti);
  Dci dci(uint32_t rnti, const Block& block) const;
  // How many would be left after one in `tti`.
  Tti attempts_after(const Block& block, Tti tti) const;
  // Removes the blocks that are given up, and returns each with its RNTI.
  std::vector<std::pair<uint32_t, Block>> take_lost(Tti tti);
  // After that, the failed blocks that may be sent again, the oldest first.
  std::vector<Block*> due(uint32_t rnti, Tti tti);
  // The one of them that a grant sends again, or null.
  Block* repeated(const v1::Grant& grant, Tti tti, const Format& form);

 private:
  // The processes that may send in `tti` are those from the first to before the second.
  std::pair<uint32_t, uint32_t> usable(Tti tti) const;
  // One past the last if there is none.
  uint32_t free_process(uint32_t rnti, Tti tti) const;
  bool is_lost(const Block& block, Tti tti) const;

  bool is_asynchronous_;
  Tti most_wait_ttis_;
  Tti max_attempts_;
  std::vector<std::map<uint32_t, Block>> blocks_;  // By process and RNTI.
  std::map<uint32_t, uint32_t> ndis_;              // By RNTI, a bit for each process.
};

}  // namespace detail
}  // namespace ulsched
