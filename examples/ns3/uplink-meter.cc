#include "uplink-meter.h"

#include <ns3/abort.h>
#include <ns3/lte-chunk-processor.h>
#include <ns3/lte-enb-net-device.h>
#include <ns3/lte-enb-phy.h>
#include <ns3/lte-spectrum-signal-parameters.h>
#include <ns3/simulator.h>

#include <cmath>

namespace ns3
{

UplinkMeter::UplinkMeter(Ptr<NetDevice> enb, Time start)
    : m_start(start)
{
    const auto phy = DynamicCast<LteEnbNetDevice>(enb)->GetPhy()->GetUplinkSpectrumPhy();
    const auto data = Create<LteChunkProcessor>();
    data->AddCallback(MakeCallback(&UplinkMeter::OnDataSinr, this));
    phy->AddDataSinrChunkProcessor(data);
    const auto sounding = Create<LteChunkProcessor>();
    sounding->AddCallback(MakeCallback(&UplinkMeter::OnSoundingSinr, this));
    phy->AddCtrlSinrChunkProcessor(sounding);
    phy->TraceConnectWithoutContext("UlPhyReception", MakeCallback(&UplinkMeter::OnBlock, this));
    phy->GetChannel()->TraceConnectWithoutContext("TxSigParams",
                                                  MakeCallback(&UplinkMeter::OnTransmission, this));
}

void
UplinkMeter::PrintJson(std::ostream& out) const
{
    const auto value = [](const Mean& mean) { return mean.count ? mean.sum / mean.count : 0; };
    out << "\"data_sinr_db\": " << value(m_dataSinrDb)
        << ", \"sounding_sinr_db\": " << value(m_soundingSinrDb)
        << ", \"block_error_rate\": " << value(m_blockErrors);
}

void
UplinkMeter::Add(Mean& mean, double value) const
{
    if (Simulator::Now() >= m_start)
    {
        mean.sum += value;
        ++mean.count;
    }
}

// ns-3 asserts this too, but Debian builds it without assertions, and then both signals count as
// wanted: a collision would raise the throughput.
void
UplinkMeter::OnTransmission(Ptr<SpectrumSignalParameters> signal)
{
    if (!DynamicCast<LteSpectrumSignalParametersDataFrame>(signal))
    {
        return;
    }
    if (Simulator::Now() != m_subframe)
    {
        m_subframe = Simulator::Now();
        m_busyRbs.clear();
    }
    for (size_t rb = 0; rb < signal->psd->GetValuesN(); ++rb)
    {
        NS_ABORT_MSG_IF((*signal->psd)[rb] > 0 && !m_busyRbs.insert(rb).second,
                        "two UEs transmit on RB " << rb);
    }
}

void
UplinkMeter::OnDataSinr(const SpectrumValue& sinr)
{
    for (size_t rb = 0; rb < sinr.GetValuesN(); ++rb)
    {
        if (sinr[rb] > 0)
        {
            Add(m_dataSinrDb, 10 * std::log10(sinr[rb]));
        }
    }
}

void
UplinkMeter::OnSoundingSinr(const SpectrumValue& sinr)
{
    Add(m_soundingSinrDb, 10 * Sum(Log10(sinr)) / sinr.GetValuesN());
}

void
UplinkMeter::OnBlock(PhyReceptionStatParameters block)
{
    if (block.m_ndi == 1)
    {
        Add(m_blockErrors, !block.m_correctness);
    }
}

} // namespace ns3
