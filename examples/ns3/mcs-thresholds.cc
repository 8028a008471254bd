#include "mcs-thresholds.h"

#include <ns3/lte-amc.h>
#include <ns3/lte-mi-error-model.h>
#include <ns3/lte-spectrum-value-helper.h>

#include <cmath>
#include <numeric>

namespace ns3
{
namespace
{

constexpr int NUM_MCS = 29;
// The curves shift a little with the block size. This is a typical grant in a busy cell, and the
// outer loop absorbs the rest.
constexpr int TYPICAL_RBS = 6;
constexpr int ANY_UPLINK_EARFCN = 18100;

double
BlockErrorRate(int mcs, double sinrDb)
{
    SpectrumValue sinr(LteSpectrumValueHelper::GetSpectrumModel(ANY_UPLINK_EARFCN, TYPICAL_RBS));
    sinr = std::pow(10.0, sinrDb / 10);
    std::vector<int> rbs(TYPICAL_RBS);
    std::iota(rbs.begin(), rbs.end(), 0);
    const int bytes = CreateObject<LteAmc>()->GetUlTbSizeFromMcs(mcs, TYPICAL_RBS) / 8;
    return LteMiErrorModel::GetTbDecodificationStats(sinr, rbs, bytes, mcs, {}).tbler;
}

} // namespace

std::vector<float>
McsThresholdsDb(double blockErrorRate)
{
    std::vector<float> thresholdsDb;
    for (int mcs = 0; mcs < NUM_MCS; ++mcs)
    {
        double failsDb = thresholdsDb.empty() ? -20 : thresholdsDb.back();
        double passesDb = 40;
        while (passesDb - failsDb > 0.01)
        {
            const double middleDb = (failsDb + passesDb) / 2;
            (BlockErrorRate(mcs, middleDb) > blockErrorRate ? failsDb : passesDb) = middleDb;
        }
        thresholdsDb.push_back(passesDb);
    }
    return thresholdsDb;
}

} // namespace ns3
