#pragma once

#include <vector>

namespace ns3
{

/// For each of the 29 MCS, the flat SINR at which ns-3's own error model loses `blockErrorRate`
/// of the first transmissions. Never decreasing, as `Cell.mcs_thresholds_db` requires.
std::vector<float> McsThresholdsDb(double blockErrorRate);

} // namespace ns3
