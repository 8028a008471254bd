// An eNB's loop around ulsched: one request a tick, a deadline, and a bookkeeper.
// docs/enb-guide.md gives the reasons. `make cpp-example` builds it and runs it.

#include <ulsched/bookkeeper.h>
#include <ulsched/client.h>

#include <cstdio>
#include <random>
#include <stdexcept>

namespace v1 = ulsched::v1;
using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

// Under NR's DDDSU at 30 kHz, every fifth slot has a PUSCH.
constexpr auto kLtePeriod = 1000us;
constexpr auto kNrPeriod = 2500us;
constexpr int kNrSlotsPerPeriod = 5;
// The rest of the TTI is for the eNB's own work on the grants.
constexpr auto kDeadline = 950us;
// The deadline, less the round trip and a margin.
constexpr auto kTimeBudget = 600us;

// Stands in for the eNB: ten backlogged users on 10 MHz of LTE or 100 MHz of NR, and a tenth of
// the blocks lost.
class Cell {
 public:
  explicit Cell(bool is_nr) : is_nr_(is_nr), keeper_(options(is_nr)) {
    for (uint32_t rnti = kFirstRnti; rnti < kFirstRnti + 10; ++rnti) {
      keeper_.add_user(rnti);
      keeper_.buffer_report(rnti, 0, ulsched::kEndless);
    }
  }

  v1::ScheduleRequest request(uint64_t tti) {
    v1::ScheduleRequest request;
    request.set_tti(tti);
    request.mutable_cell()->set_num_rbs(is_nr_ ? 273 : 50);
    if (is_nr_) request.mutable_cell()->mutable_nr();  // The defaults: 14 symbols of CP-OFDM.
    request.mutable_options()->set_time_budget_us(kTimeBudget.count());
    for (uint32_t rnti : keeper_.waiting(tti)) {
      v1::User& user = *request.add_users();
      user.set_rnti(rnti);
      user.add_rb_snr_db(2 * (rnti - kFirstRnti) + fading_db_(random_));
      ulsched::scale_measured(user, /*measured_rbs=*/10, /*power_headroom_db=*/3);
    }
    keeper_.fill(request);
    return request;
  }

  void send_grants(const v1::ScheduleResponse& response) {
    keeper_.sent(response);
    for (const v1::Grant& grant : response.grants()) {
      // A gNB's DCI also takes keeper_.dci(grant.rnti(), response.tti()) and grant.dmrs_port().
      const bool ok = !is_lost_(random_);  // A real eNB knows the CRC after the PUSCH.
      keeper_.decoded(grant.rnti(), response.tti(), ok);
      if (ok) bits += grant.tbs_bits();
    }
  }

  uint64_t bits = 0;

 private:
  static ulsched::BookkeeperOptions options(bool is_nr) {
    ulsched::BookkeeperOptions options;
    if (is_nr) {
      options.radio = "nr";
      options.subcarrier_khz = 30;
    }
    return options;
  }

  static constexpr uint32_t kFirstRnti = 70;
  bool is_nr_;
  ulsched::Bookkeeper keeper_;
  std::mt19937 random_;
  std::normal_distribution<float> fading_db_{0, 3};
  std::bernoulli_distribution is_lost_{0.1};
};

ulsched::Result call(ulsched::Client& client, const v1::ScheduleRequest& request,
                     Clock::time_point deadline) {
  const auto left = std::chrono::duration_cast<std::chrono::microseconds>(deadline - Clock::now());
  if (!client.send(request, left)) {
    return {ulsched::kUnavailable, client.connection().why_not_sent(), {}};
  }
  ulsched::Result result;
  while (!client.poll(result)) {  // Or do other work, or wait on client.connection().fd().
  }
  return result;
}

int run(const std::string& target, bool streamed, int num_ttis, bool is_nr) {
  ulsched::ConnectionOptions options;
  options.streamed = streamed;
  ulsched::Client client(target, options);
  Cell cell(is_nr);
  const auto period = is_nr ? kNrPeriod : kLtePeriod;
  int served = 0;
  std::string last_miss;
  const Clock::time_point start = Clock::now();

  for (int turn = 0; turn < num_ttis; ++turn) {
    const uint64_t tti = is_nr ? uint64_t{kNrSlotsPerPeriod} * turn : turn;
    const auto tick = start + turn * period;
    // Spin: waking from a sleep can take longer than a TTI.
    while (Clock::now() < tick) {
    }
    ulsched::Result result = call(client, cell.request(tti), tick + kDeadline);
    if (result.status == ulsched::kOk) {
      ++served;
    } else {
      last_miss = result.error;
      result.response.set_tti(tti);  // State follows what was sent: here, no grants.
    }
    cell.send_grants(result.response);
  }

  std::printf("%s: %d of %d TTIs served, %d late replies discarded; %.1f Mbit/s\n",
              streamed ? "streamed" : "unary", served, num_ttis,
              static_cast<int>(client.connection().num_discarded()),
              1.0 * cell.bits / (num_ttis * period).count());
  if (served < num_ttis) std::printf("  the last miss: %s\n", last_miss.c_str());
  return served ? 0 : 1;
}

int main(int argc, char** argv) try {
  const std::string way = argc > 2 ? argv[2] : "";
  const int num_ttis = argc > 3 ? std::atoi(argv[3]) : 2000;
  const std::string radio = argc > 4 ? argv[4] : "lte";
  if ((way != "unary" && way != "streamed") || num_ttis < 1 || (radio != "lte" && radio != "nr")) {
    throw std::invalid_argument("usage: enb HOST:PORT|unix:PATH unary|streamed [TTIS [lte|nr]]");
  }
  return run(argv[1], way == "streamed", num_ttis, radio == "nr");
} catch (const std::invalid_argument& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
