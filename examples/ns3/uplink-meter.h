#pragma once

#include <ns3/lte-common.h>
#include <ns3/net-device-container.h>
#include <ns3/nstime.h>
#include <ns3/spectrum-signal-parameters.h>
#include <ns3/spectrum-value.h>

#include <ostream>
#include <set>

namespace ns3
{

/// Watches the uplink at the PHY, where every scheduler looks the same.
class UplinkMeter
{
  public:
    UplinkMeter(Ptr<NetDevice> enb, Time start);

    /// Members of a JSON object, without the braces.
    void PrintJson(std::ostream& out) const;

  private:
    struct Mean
    {
        double sum = 0;
        uint64_t count = 0;
    };

    void Add(Mean& mean, double value) const;
    void OnTransmission(Ptr<SpectrumSignalParameters> signal);
    void OnDataSinr(const SpectrumValue& sinr);
    void OnSoundingSinr(const SpectrumValue& sinr);
    void OnBlock(PhyReceptionStatParameters block);

    Time m_start;
    Time m_subframe;
    std::set<size_t> m_busyRbs;
    Mean m_dataSinrDb;
    Mean m_soundingSinrDb;
    Mean m_blockErrors;
};

} // namespace ns3
