#include "bookkeeping/buffers.h"

#include <algorithm>
#include <cmath>

namespace ulsched {
namespace detail {
namespace {

// Those of buffers.py, which gives the reasons.
constexpr double kRequestBytes = 40;
constexpr size_t kRememberedGrants = 64;
constexpr Tti kWrapMs = 1000;
constexpr double kGuessBytes = 96;
constexpr int kMostBlindGuesses = 16;
constexpr double kMostInflow = 1;
constexpr Tti kTrendMs = 100;
constexpr double kLeastBacklogBytes = 1000;

bool is_backlog(double bytes) { return bytes >= kLeastBacklogBytes && std::isfinite(bytes); }

}  // namespace

void Buffer::report(Tti tti, double size) {
  if (tti < heard_tti_ - kWrapMs * ttis_per_ms_) {
    refuse("tti: " + std::to_string(tti) + " after " + std::to_string(heard_tti_) +
           ", expected it never to wrap");
  }
  if (tti < heard_tti_) return;  // A retransmission brings an old report.
  const double granted = granted_after(tti);
  learn_inflow(tti, size);
  size_ = std::max(size + expected_bytes(granted) - granted, 0.0);
  heard_tti_ = tti;
  blind_guesses_ = 0;
}

void Buffer::request(Tti tti) { size_ = std::max(size_, kRequestBytes - granted_after(tti)); }

void Buffer::grant(Tti tti, double payload_bytes) {
  if (grants_.size() == kRememberedGrants) grants_.pop_front();
  grants_.push_back({tti, payload_bytes});
  is_unreported_ = false;
  const double served = std::min(size_, payload_bytes);
  size_ -= served;
  if (tti - heard_tti_ < kTrendMs * ttis_per_ms_) size_ += expected_bytes(served);
}

void Buffer::note_full_block(Tti tti, bool held_data) {
  if (held_data) blind_guesses_ = 0;
  if (grants_.back().tti == tti) is_unreported_ = true;
}

void Buffer::guess() {
  if (!is_unreported_ || grants_.back().tti <= heard_tti_) return;
  if (!has_data() && blind_guesses_ < kMostBlindGuesses) {
    ++blind_guesses_;
    size_ = kGuessBytes;
  }
}

void Buffer::learn_inflow(Tti tti, double total) {
  const double granted = granted_after(heard_tti_) - granted_after(tti);
  if (!is_backlog(total) || !is_backlog(reported_bytes_)) {
    inflows_ = {};
  } else if (granted != 0) {
    inflows_ = {inflows_[1], (total - reported_bytes_ + granted) / granted};
  }
  reported_bytes_ = total;
  is_growing_ = total > 0 && std::min(inflows_[0], inflows_[1]) > 0;
}

// What comes in place of these, as when acknowledgements release it.
double Buffer::expected_bytes(double granted_bytes) const {
  if (!is_growing_) return 0;
  return std::trunc(granted_bytes * std::min({inflows_[0], inflows_[1], kMostInflow}));
}

double Buffer::granted_after(Tti tti) const {
  double total = 0;
  for (auto grant = grants_.rbegin(); grant != grants_.rend() && grant->tti > tti; ++grant) {
    total += grant->bytes;
  }
  return total;
}

}  // namespace detail
}  // namespace ulsched
