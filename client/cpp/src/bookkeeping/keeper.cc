// One cell's state, and the order in which an eNB or gNB reads and updates it.
// Each file here follows the one of its name in client/ulsched_client/bookkeeping/.

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "bookkeeping/user.h"
#include "tables.h"
#include "ulsched/bookkeeper.h"

namespace ulsched {
namespace {

using detail::Block;
using detail::kLongAgo;
using detail::kNever;
using detail::refuse;
using detail::require;
using detail::require_tti;
using detail::Tti;
using detail::User;
using Rntis = std::vector<uint32_t>;

// Those of keeper.py, which gives the reasons.
constexpr double kMostFairness = 10;
constexpr double kMostMarginDb = 30;
constexpr Tti kRememberRemovedMs = 1000;

Tti not_backward(Tti tti, Tti last_tti) {
  if (tti >= last_tti) return tti;
  refuse("tti: " + std::to_string(tti) + " after " + std::to_string(last_tti) +
         ", expected it to count up; add the frame number's wraps");
}

double median_low(std::vector<double> values) {
  const auto middle = values.begin() + static_cast<std::ptrdiff_t>((values.size() - 1) / 2);
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

}  // namespace

class Bookkeeper::State {
 public:
  explicit State(const BookkeeperOptions& options)
      : options_(options),
        radio_(options.radio, options.subcarrier_khz, options.header_bytes),
        harq_(radio_, options.max_attempts) {
    require("fairness", options.fairness, 0, kMostFairness);
    require("header_bytes", options.header_bytes, 0, 1000);
    require("max_attempts", options.max_attempts, 1, 28);
    require("margin_db", options.margin_db, 0, kMostMarginDb);
  }

  void add_user(uint32_t rnti) {
    require("rnti", rnti, 1, detail::kMaxRnti);
    if (!users_.emplace(rnti, User(radio_, cell_offset_)).second) {
      refuse("rnti: " + std::to_string(rnti) + " is a user already");
    }
  }

  void remove_user(uint32_t rnti) {
    user_of(rnti);
    users_.erase(rnti);
    harq_.forget(rnti);
    removed_tti_[rnti] = filled_tti_;
    with_news_.erase(rnti);
  }

  void scheduling_request(uint32_t rnti, Tti tti) {
    if (User* user = heard_from(rnti)) user->buffer.request(tti);
  }

  void buffer_report(uint32_t rnti, Tti tti, double bytes) {
    require("bytes", bytes, 0, kEndless);
    if (User* user = heard_from(rnti)) user->buffer.report(tti, std::trunc(bytes));
  }

  void buffer_levels(uint32_t rnti, Tti tti, const std::map<int, int>& levels, bool is_short) {
    double bytes = 0;
    for (const auto& each : levels) {
      require("levels: a group", each.first, 0, radio_.num_groups() - 1);
      bytes += radio_.level_bytes(each.second, is_short);
    }
    buffer_report(rnti, tti, bytes);
  }

  void decoded(uint32_t rnti, Tti tti, bool ok, double sinr_db, int64_t payload_bytes) {
    require("payload_bytes", static_cast<double>(payload_bytes), kNotCounted, kEndless);
    if (tti <= removed_tti(rnti) && harq_.on_air(rnti, tti) == nullptr) return;
    Block& block = on_air(rnti, tti);
    User& user = user_of(rnti);
    if (options_.outer_loop) {
      user.outer_loop.update(tti, ok, tti == block.first_tti, block.had_room);
    }
    if (ok) {
      user.delivered(block, payload_bytes);
      harq_.release(rnti, block);
      with_news_.insert(rnti);
    } else {
      block.fail(sinr_db);
    }
  }

  Rntis waiting(Tti tti) {
    take_in_news(tti);
    Rntis rntis;
    for (const auto& each : users_) {
      const bool asks = each.second.wants_grant(tti) && harq_.has_free(each.first, tti);
      if (asks || !harq_.due(each.first, tti).empty()) rntis.push_back(each.first);
    }
    return rntis;
  }

  Rntis silent(Tti tti, double for_ms) const {
    require("for_ms", for_ms, 0, kEndless);
    const double ttis = for_ms * static_cast<double>(radio_.ttis_per_ms());
    Rntis rntis;
    for (const auto& each : users_) {
      const auto unheard_ttis = static_cast<double>(tti - each.second.unheard_since_tti);
      if (unheard_ttis >= ttis) rntis.push_back(each.first);
    }
    return rntis;
  }

  void fill(v1::ScheduleRequest& request, Tti tti) {
    for (const v1::User& message : request.users()) user_of(message.rnti());
    radio_.require_cell(request.cell());
    for (const v1::User& message : request.users()) detail::format_of(request.cell(), message);
    const double passed_ms = radio_.passed_ms(not_backward(tti, filled_tti_), filled_tti_);
    filled_tti_ = tti;
    forget_removed(tti);
    take_in_news(tti);
    const double typical = typical_bits(request, tti);
    for (v1::User& message : *request.mutable_users()) {
      User& user = user_of(message.rnti());
      user.form = detail::format_of(request.cell(), message);
      const double bytes = queued_bytes(message.rnti(), tti);
      user.competes = bytes > 0;
      const double weight = user.competes ? user.average.weight(typical, options_.fairness) : 1;
      if (user.competes) user.average.pass_time(passed_ms);
      user.write(message, bytes, weight);
      message.clear_slice_id();
      write_offset(message, user, tti, passed_ms);
      message.clear_retransmission();
      const Block* block = oldest_fitting(message.rnti(), tti);
      if (block != nullptr) write_retransmission(request.cell(), message, *block, tti);
      if ((user.competes || block != nullptr) && user.unheard_since_tti == kNever) {
        user.unheard_since_tti = tti;
      }
    }
  }

  Rntis sent(const v1::ScheduleResponse& response, Tti tti) {
    take_in_news(not_backward(tti, sent_tti_));
    if (radio_.is_nr()) require_processes(response, tti);
    sent_tti_ = tti;
    Rntis nacked;
    for (const v1::Grant& grant : response.grants()) {
      const uint32_t rnti = grant.rnti();
      if (was_removed(rnti, tti)) continue;
      if (Block* block = harq_.repeated(grant, tti, user_of(rnti).form)) {
        block->resend(tti, grant);
        if (!radio_.is_nr() && !grant.has_pdcch()) nacked.push_back(rnti);
      } else {
        harq_.hold(rnti, user_of(rnti).granted(tti, grant));
      }
    }
    std::sort(nacked.begin(), nacked.end());
    return nacked;
  }

  Dci dci(uint32_t rnti, Tti tti) { return harq_.dci(rnti, on_air(rnti, tti)); }

 private:
  Block& on_air(uint32_t rnti, Tti tti) {
    user_of(rnti);
    if (Block* block = harq_.on_air(rnti, tti)) return *block;
    refuse("tti: no block of RNTI " + std::to_string(rnti) + " from TTI " + std::to_string(tti) +
           " awaits its result");
  }

  double queued_bytes(uint32_t rnti, Tti tti) {
    return harq_.has_free(rnti, tti) ? user_of(rnti).queued_bytes(tti) : 0;
  }

  // Of the due blocks that would keep their size in this slot, or null.
  const Block* oldest_fitting(uint32_t rnti, Tti tti) {
    for (const Block* block : harq_.due(rnti, tti)) {
      if (block->form == user_of(rnti).form) return block;
    }
    return nullptr;
  }

  // Since the request.
  bool was_removed(uint32_t rnti, Tti tti) const {
    return users_.count(rnti) == 0 || tti <= removed_tti(rnti);
  }

  // The service's grants always pass. A fallback's may not.
  void require_processes(const v1::ScheduleResponse& response, Tti tti) {
    std::set<uint32_t> seen;
    for (const v1::Grant& grant : response.grants()) {
      const uint32_t rnti = grant.rnti();
      if (was_removed(rnti, tti)) continue;
      const auto refuse_for = [rnti](const std::string& reason) {
        refuse("grants: RNTI " + std::to_string(rnti) + " has " + reason);
      };
      const detail::Format& form = user_of(rnti).form;
      if (!detail::is_nr(form)) refuse_for("been in no request");
      detail::require_block(form, grant.rbs().count(), grant.mcs());
      if (!seen.insert(rnti).second || harq_.on_air(rnti, tti) != nullptr) {
        refuse_for("a PUSCH in TTI " + std::to_string(tti) + " already");
      }
      if (harq_.repeated(grant, tti, form) != nullptr) continue;
      if (grant.is_retransmission()) refuse_for("no failed block of this size");
      if (!harq_.has_free(rnti, tti)) refuse_for("no free HARQ process");
    }
  }

  User& user_of(uint32_t rnti) {
    const auto found = users_.find(rnti);
    if (found == users_.end()) {
      refuse("rnti: " + std::to_string(rnti) + " is no user; call add_user first");
    }
    return found->second;
  }

  // Null if it has just been removed.
  User* heard_from(uint32_t rnti) {
    if (removed_tti_.count(rnti) != 0 && users_.count(rnti) == 0) return nullptr;
    User& user = user_of(rnti);
    user.unheard_since_tti = kNever;
    with_news_.insert(rnti);
    return &user;
  }

  Tti removed_tti(uint32_t rnti) const {
    const auto found = removed_tti_.find(rnti);
    return found == removed_tti_.end() ? kLongAgo : found->second;
  }

  void forget_removed(Tti tti) {
    const Tti most_ttis = kRememberRemovedMs * radio_.ttis_per_ms();
    for (auto each = removed_tti_.begin(); each != removed_tti_.end();) {
      each = tti - each->second > most_ttis ? removed_tti_.erase(each) : std::next(each);
    }
  }

  // Comes before asking which blocks are due.
  void take_in_news(Tti tti) {
    for (const auto& each : harq_.take_lost(tti)) {
      user_of(each.first).lost(each.second);
      with_news_.insert(each.first);
    }
    for (const uint32_t rnti : with_news_) user_of(rnti).buffer.guess();
    with_news_.clear();
  }

  double typical_bits(const v1::ScheduleRequest& request, Tti tti) {
    std::vector<double> rivals;
    for (const v1::User& message : request.users()) {
      const uint32_t rnti = message.rnti();
      if (queued_bytes(rnti, tti) > 0) rivals.push_back(user_of(rnti).average.bits());
    }
    return rivals.empty() ? 1 : median_low(std::move(rivals));
  }

  void write_offset(v1::User& message, User& user, Tti tti, double passed_ms) const {
    if (!options_.outer_loop && options_.margin_db == 0) return;
    const double offset_db =
        options_.outer_loop ? user.outer_loop.next_offset_db(tti, passed_ms) : 0;
    message.set_sinr_offset_db(static_cast<float>(offset_db - options_.margin_db));
  }

  void write_retransmission(const v1::Cell& cell, v1::User& message, const Block& block,
                            Tti tti) const {
    v1::Retransmission& retransmission = *message.mutable_retransmission();
    block.write(retransmission, tti);
    // Only while two more attempts can mend what joining costs.
    if (options_.join_retransmissions && block.sinr > 0 && harq_.attempts_after(block, tti) >= 2) {
      retransmission.set_min_sinr_db(static_cast<float>(block.min_sinr_db(cell, message)));
    }
  }

  const BookkeeperOptions options_;
  const detail::Radio radio_;
  detail::Processes harq_;
  detail::CellOffset cell_offset_;
  std::map<uint32_t, User> users_;
  std::map<uint32_t, Tti> removed_tti_;
  Tti filled_tti_ = kLongAgo;
  Tti sent_tti_ = kLongAgo;
  std::set<uint32_t> with_news_;
};

Bookkeeper::Bookkeeper(const BookkeeperOptions& options)
    : state_(std::make_unique<State>(options)) {}

Bookkeeper::Bookkeeper(Bookkeeper&& other) noexcept = default;
Bookkeeper& Bookkeeper::operator=(Bookkeeper&& other) noexcept = default;
Bookkeeper::~Bookkeeper() = default;

void Bookkeeper::add_user(uint32_t rnti) { state_->add_user(rnti); }
void Bookkeeper::remove_user(uint32_t rnti) { state_->remove_user(rnti); }

void Bookkeeper::scheduling_request(uint32_t rnti, uint64_t tti) {
  state_->scheduling_request(rnti, require_tti(tti));
}

void Bookkeeper::buffer_report(uint32_t rnti, uint64_t tti, double bytes) {
  state_->buffer_report(rnti, require_tti(tti), bytes);
}

void Bookkeeper::buffer_levels(uint32_t rnti, uint64_t tti, const std::map<int, int>& levels,
                               bool is_short) {
  state_->buffer_levels(rnti, require_tti(tti), levels, is_short);
}

void Bookkeeper::decoded(uint32_t rnti, uint64_t tti, bool ok, double sinr_db,
                         int64_t payload_bytes) {
  state_->decoded(rnti, require_tti(tti), ok, sinr_db, payload_bytes);
}

Rntis Bookkeeper::waiting(uint64_t tti) { return state_->waiting(require_tti(tti)); }

Rntis Bookkeeper::silent(uint64_t tti, double for_ms) const {
  return state_->silent(require_tti(tti), for_ms);
}

void Bookkeeper::fill(v1::ScheduleRequest& request) {
  state_->fill(request, require_tti(request.tti()));
}

Rntis Bookkeeper::sent(const v1::ScheduleResponse& response) {
  return state_->sent(response, require_tti(response.tti()));
}

Dci Bookkeeper::dci(uint32_t rnti, uint64_t tti) { return state_->dci(rnti, require_tti(tti)); }

// As `scale_measured` in service/ulsched/builder/estimates.py.
void scale_measured(v1::User& user, int measured_rbs, double power_headroom_db) {
  if (user.rb_snr_db().empty()) return;
  require("measured_rbs", measured_rbs, 1, detail::kNrRbs);
  require("power_headroom_db", power_headroom_db, -100, 100);
  const double spread_db = 10 * std::log10(measured_rbs);
  // Under a negative headroom the user sent at full power, and less than it was asked to.
  for (float& snr_db : *user.mutable_rb_snr_db()) {
    snr_db = static_cast<float>(snr_db + spread_db + std::max(power_headroom_db, 0.0));
  }
  if (!user.has_max_rb_power_dbm()) {
    const double sent_dbm = user.max_power_dbm() - spread_db - power_headroom_db;
    user.set_max_rb_power_dbm(static_cast<float>(sent_dbm));
  }
}

}  // namespace ulsched
