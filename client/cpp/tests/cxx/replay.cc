// Replays calls for tests/cpp/: one on each line in, and its result or refusal on each line out.
// Messages are in hexadecimal, after an x.

#include <ulsched/bookkeeper.h>
#include <ulsched/client.h>

#include <iostream>
#include <sstream>
#include <stdexcept>

namespace {

namespace v1 = ulsched::v1;

class Arguments {
 public:
  explicit Arguments(const std::string& line) : words_(line) {}

  std::string word() {
    std::string text;
    if (!(words_ >> text)) throw std::runtime_error("an argument is missing");
    return text;
  }
  double real() { return std::stod(word()); }
  int integer() { return std::stoi(word()); }
  bool flag() { return integer() != 0; }
  uint32_t rnti() { return static_cast<uint32_t>(integer()); }
  uint64_t tti() { return std::stoull(word()); }

  template <typename Message>
  Message message() {
    const std::string hex = word();
    const auto digit = [&](size_t at) { return hex[at] - (hex[at] <= '9' ? '0' : 'a' - 10); };
    std::string bytes;
    for (size_t at = 1; at + 1 < hex.size(); at += 2) {
      bytes += static_cast<char>(16 * digit(at) + digit(at + 1));
    }
    Message parsed;
    if (!parsed.ParseFromString(bytes)) throw std::runtime_error("not a message");
    return parsed;
  }

 private:
  std::istringstream words_;
};

std::string text_of(const google::protobuf::Message& message) {
  std::string hex = "x";
  for (const char byte : message.SerializeAsString()) {
    hex += "0123456789abcdef"[(byte >> 4) & 15];
    hex += "0123456789abcdef"[byte & 15];
  }
  return hex;
}

std::string text_of(const std::vector<uint32_t>& rntis) {
  std::string text;
  for (const uint32_t rnti : rntis) text += (text.empty() ? "" : " ") + std::to_string(rnti);
  return text;
}

std::string schedule(Arguments& in) {
  ulsched::ConnectionOptions options;
  options.streamed = in.flag();
  ulsched::Client client(in.word(), options);
  const std::chrono::microseconds timeout(in.tti());
  const ulsched::Result result = client.schedule(in.message<v1::ScheduleRequest>(), timeout);
  return std::to_string(result.status) + " " + text_of(result.response) + " " + result.error;
}

void tell(ulsched::Bookkeeper& keeper, const std::string& name, Arguments& in) {
  const uint32_t rnti = in.rnti();
  if (name == "add_user") return keeper.add_user(rnti);
  if (name == "remove_user") return keeper.remove_user(rnti);
  const uint64_t tti = in.tti();
  if (name == "scheduling_request") return keeper.scheduling_request(rnti, tti);
  if (name == "buffer_report") return keeper.buffer_report(rnti, tti, in.real());
  if (name == "buffer_levels") {
    const bool is_short = in.flag();
    const std::map<int, int> levels{{in.integer(), in.integer()}, {in.integer(), in.integer()}};
    return keeper.buffer_levels(rnti, tti, levels, is_short);
  }
  if (name != "decoded") throw std::runtime_error("unknown call: " + name);
  const bool ok = in.flag();
  const double sinr_db = in.real();
  keeper.decoded(rnti, tti, ok, sinr_db, in.integer());
}

std::string call(ulsched::Bookkeeper& keeper, Arguments in) {
  const std::string name = in.word();
  if (name == "schedule") return schedule(in);
  if (name == "waiting") return text_of(keeper.waiting(in.tti()));
  if (name == "sent") return text_of(keeper.sent(in.message<v1::ScheduleResponse>()));
  if (name == "silent") {
    const uint64_t tti = in.tti();
    return text_of(keeper.silent(tti, in.real()));
  }
  if (name == "dci") {
    const uint32_t rnti = in.rnti();
    const ulsched::Dci dci = keeper.dci(rnti, in.tti());
    return text_of({dci.process, dci.ndi, dci.redundancy_version});
  }
  if (name == "fill") {
    auto request = in.message<v1::ScheduleRequest>();
    keeper.fill(request);
    return text_of(request);
  }
  if (name == "scale_measured") {
    auto user = in.message<v1::User>();
    const int measured_rbs = in.integer();
    ulsched::scale_measured(user, measured_rbs, in.real());
    return text_of(user);
  }
  if (name == "new") {
    keeper = ulsched::Bookkeeper({in.real(), in.integer(), in.integer(), in.flag(), in.flag(),
                                  in.real(), in.word(), in.integer()});
  } else {
    tell(keeper, name, in);
  }
  return "";
}

}  // namespace

int main() {
  ulsched::Bookkeeper keeper;
  for (std::string line; std::getline(std::cin, line);) {
    try {
      std::cout << call(keeper, Arguments(line)) << '\n';
    } catch (const std::invalid_argument& error) {
      std::cout << "refused " << error.what() << '\n';
    }
  }
}
