// Times calls in the example's loop, to several servers in turn, so that noise hits all alike.
// Usage: caller TICK_US ROUNDS (TARGET unary|streamed FOLDER TICKS)...
// In each round, each lane sends its folder's messages for so many ticks. The output has a
// `Record` for every tick, and after it the reply's body.

#include <ulsched/connection.h>

#include <cstdio>
#include <deque>
#include <filesystem>
#include <fstream>
#include <set>
#include <stdexcept>
#include <vector>

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

// Lets the last lane's server stop polling, and this lane's wake up.
constexpr auto kPause = 7ms;
constexpr int kWarmUpTicks = 5;
constexpr auto kGiveUp = 10s;

struct Record {
  int32_t lane;
  int32_t message = -1;  // -1: none was sent, since a reply was overdue.
  int32_t round_trip_ns = 0;
  int32_t is_missed = 1;
  int32_t status = 0;
  int32_t body_bytes = 0;
};

struct Lane {
  Lane(int index, char** arguments)
      : index(index),
        server(arguments[0], {std::string(arguments[1]) == "streamed"}),
        ticks(std::atoi(arguments[3])) {
    using Folder = std::filesystem::directory_iterator;
    for (const auto& path : std::set<std::filesystem::path>(Folder(arguments[2]), Folder())) {
      std::ifstream file(path, std::ios::binary);
      messages.emplace_back(std::istreambuf_iterator<char>(file), std::istreambuf_iterator<char>());
    }
  }

  // One tick. A late reply is awaited, for its time, and so costs the ticks that it overruns.
  void call(Clock::time_point tick, Clock::time_point deadline, std::string& output) {
    Record record{index};
    ulsched::Reply reply;
    while (Clock::now() < tick) {
    }
    if (const auto sent = Clock::now(); answered <= tick && sent < deadline) {
      record.message = turn++ % messages.size();
      if (!server.send(messages[record.message], ulsched::kNoTimeout)) {
        throw std::runtime_error(server.why_not_sent());
      }
      while (!server.poll(reply)) {
        if (Clock::now() - sent > kGiveUp) throw std::runtime_error("a server does not answer");
      }
      answered = Clock::now();
      record.round_trip_ns = std::min<Clock::duration>(answered - sent, 2s).count();
      record.is_missed = answered > deadline || reply.status != 0;
      record.status = reply.status;
      record.body_bytes = reply.body.size();
    }
    output.append((const char*)&record, sizeof record).append(reply.body);
  }

  const int index;
  ulsched::Connection server;
  const int ticks;
  std::vector<std::string> messages;
  size_t turn = 0;
  Clock::time_point answered;
};

int main(int argc, char** argv) {
  const auto tick = std::chrono::microseconds(std::atoi(argv[1]));
  std::deque<Lane> lanes;
  for (int at = 3; at + 4 <= argc; at += 4) lanes.emplace_back(lanes.size(), argv + at);
  std::string output;
  for (int rounds = std::atoi(argv[2]); rounds > 0; --rounds) {
    for (Lane& lane : lanes) {
      auto due = Clock::now() + kPause;
      for (int count = -kWarmUpTicks; count < lane.ticks; ++count, due += tick) {
        if (count == 0) {
          output.clear();
          while (due < lane.answered) due += tick;  // A slow wake-up is no miss.
        }
        lane.call(due, due + tick, output);
      }
      std::fwrite(output.data(), 1, output.size(), stdout);
      std::fflush(stdout);
    }
  }
}
