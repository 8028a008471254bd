// What differs between LTE and NR, apart from the timing of HARQ.
#pragma once

#include "bookkeeping/ranges.h"
#include "ulsched/v1/scheduler.pb.h"

namespace ulsched {
namespace detail {

// What sets the size of an NR block, beside its width and MCS. LTE has no symbols here.
struct Format {
  uint32_t data_symbols = 0;
  bool transform_precoding = false;
  int table = 0;
};

inline bool is_nr(const Format& form) { return form.data_symbols > 0; }
bool operator==(const Format& one, const Format& other);

Format format_of(const v1::Cell& cell, const v1::User& user);
// Refuses a width or an MCS that the tables lack.
void require_block(const Format& form, uint32_t width, uint32_t mcs);
// The first that gives the largest block.
uint32_t top_mcs(const Format& form, uint32_t width);
double threshold_db(const v1::Cell& cell, const v1::User& user, uint32_t width, uint32_t mcs);

class Radio {
 public:
  Radio(const std::string& name, int subcarrier_khz, int header_bytes);

  bool is_nr() const { return is_nr_; }
  Tti ttis_per_ms() const { return ttis_per_ms_; }
  int num_groups() const { return is_nr_ ? 8 : 4; }
  int header_bytes() const { return header_bytes_; }

  void require_cell(const v1::Cell& cell) const;
  // The time for which a request stands: in NR, that since the last PUSCH slot.
  double passed_ms(Tti tti, Tti last_tti) const;
  // The upper end of a buffer report's level.
  double level_bytes(int level, bool is_short) const;
  // Without `header_bytes`.
  double with_packet_headers(double size) const;
  double payload_bytes(double block_bytes) const;
  bool is_surely_padded(double room_bytes, double payload_bytes) const;

 private:
  bool is_nr_;
  Tti ttis_per_ms_;
  int header_bytes_;
  double packet_header_bytes_;
};

}  // namespace detail
}  // namespace ulsched
