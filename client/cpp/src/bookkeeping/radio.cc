#include "bookkeeping/radio.h"

#include <algorithm>
#include <cmath>
#include <type_traits>

#include "tables.h"

namespace ulsched {
namespace detail {
namespace {

// Those of radio.py, which gives the reasons.
constexpr double kLongestPatternMs = 10;
constexpr double kPacketBytes = 1500;
constexpr double kPacketHeaderBytes = 6;
constexpr double kSmallPacketsHeaderShare = 0.25;
constexpr double kSurelyPaddingBytes = 16;

int num_mcs(const Format& form) { return is_nr(form) ? kNrNumMcs[form.table] : kLteNumMcs; }

template <typename Levels>
double upper_end(const Levels& ends, int level) {
  require("levels: a level", level, 0, std::extent<Levels>::value - 1);
  return ends[level];
}

}  // namespace

bool operator==(const Format& one, const Format& other) {
  return one.data_symbols == other.data_symbols &&
         one.transform_precoding == other.transform_precoding && one.table == other.table;
}

Format format_of(const v1::Cell& cell, const v1::User& user) {
  if (!cell.has_nr()) return {};
  const v1::Nr& nr = cell.nr();
  const uint32_t symbols = nr.num_symbols() > 0 ? nr.num_symbols() : kSymbolsPerSlot;
  const uint32_t dmrs = nr.num_dmrs_symbols() > 0 ? nr.num_dmrs_symbols() : kDefaultDmrsSymbols;
  require("cell.nr.num_symbols", symbols, kLeastSymbols, kSymbolsPerSlot);
  require("cell.nr.num_dmrs_symbols", dmrs, 1, std::min<double>(kMostDmrsSymbols, symbols - 1));
  const int qam64 = nr.transform_precoding() ? kPrecodedQam64 : kQam64;
  const int table = user.mcs_table() == v1::MCS_TABLE_QAM256 ? kQam256 : qam64;
  return {symbols - dmrs, nr.transform_precoding(), table};
}

void require_block(const Format& form, uint32_t width, uint32_t mcs) {
  require("rbs.count", width, 1, is_nr(form) ? kNrRbs : kLteRbs);
  require("mcs", mcs, 0, num_mcs(form) - 1);
}

uint32_t top_mcs(const Format& form, uint32_t width) {
  return is_nr(form) ? kNrTopMcs[form.table][form.data_symbols - 1][width] : kLteNumMcs - 1;
}

double threshold_db(const v1::Cell& cell, const v1::User& user, uint32_t width, uint32_t mcs) {
  const Format form = format_of(cell, user);
  require_block(form, width, mcs);
  const bool is_qam256 = is_nr(form) && form.table == kQam256;
  const auto& given_db = is_qam256 ? cell.nr().qam256_thresholds_db() : cell.mcs_thresholds_db();
  if (!given_db.empty()) {
    require(is_qam256 ? "qam256_thresholds_db: their number" : "mcs_thresholds_db: their number",
            given_db.size(), num_mcs(form), num_mcs(form));
    return given_db.Get(static_cast<int>(mcs));
  }
  if (is_nr(form)) return kNrThresholdsDb[form.table][form.data_symbols - 1][width][mcs];
  require("ue_category", user.ue_category(), 0, kNumCategories - 1);
  const bool has_64qam = kHas64Qam[user.ue_category()];
  return kLteThresholdsDb[cell.sounding_subframe() ? 1 : 0][has_64qam ? 1 : 0][width][mcs];
}

Radio::Radio(const std::string& name, int subcarrier_khz, int header_bytes)
    : is_nr_(name == "nr"),
      ttis_per_ms_(subcarrier_khz / 15),
      header_bytes_(header_bytes),
      packet_header_bytes_(is_nr_ && header_bytes > 0 ? kPacketHeaderBytes : 0) {
  if (!is_nr_ && name != "lte") refuse("radio: '" + name + "', expected 'lte' or 'nr'");
  if (subcarrier_khz != 15 && !(is_nr_ && (subcarrier_khz == 30 || subcarrier_khz == 60))) {
    refuse("subcarrier_khz: " + std::to_string(subcarrier_khz) + ", expected one of " +
           (is_nr_ ? "[15, 30, 60]" : "[15]"));
  }
}

void Radio::require_cell(const v1::Cell& cell) const {
  if (cell.has_nr() == is_nr_) return;
  refuse(is_nr_ ? "cell.nr: absent, but the radio is 'nr'"
                : "cell.nr: set, but the radio is 'lte'");
}

double Radio::passed_ms(Tti tti, Tti last_tti) const {
  const auto ttis = static_cast<double>(is_nr_ && last_tti != kLongAgo ? tti - last_tti : 1);
  return std::min(ttis / static_cast<double>(ttis_per_ms_), kLongestPatternMs);
}

double Radio::level_bytes(int level, bool is_short) const {
  if (!is_nr_) return upper_end(kLteLevelBytes, level);
  return is_short ? upper_end(kNrShortLevelBytes, level) : upper_end(kNrLongLevelBytes, level);
}

double Radio::with_packet_headers(double size) const {
  return std::isinf(size) ? size : size + std::floor(size / kPacketBytes) * packet_header_bytes_;
}

double Radio::payload_bytes(double block_bytes) const {
  const double room = std::max(block_bytes - header_bytes_, 0.0);
  return room - std::floor(room / (kPacketBytes + packet_header_bytes_)) * packet_header_bytes_;
}

bool Radio::is_surely_padded(double room_bytes, double payload_bytes) const {
  const double doubt = packet_header_bytes_ > 0 ? kSmallPacketsHeaderShare * payload_bytes : 0;
  return room_bytes - payload_bytes >= kSurelyPaddingBytes + doubt;
}

}  // namespace detail
}  // namespace ulsched
