#include "uplink-ue.h"

#include <ns3/lte-common.h>
#include <ulsched/bookkeeper.h>

#include <algorithm>

namespace ns3
{
namespace
{

constexpr uint32_t MIN_CHANNEL_BYTES = 8; // The UE's MAC offers its RLC nothing smaller.

} // namespace

UplinkUe::UplinkUe(bool powerControl)
    : m_powerControl(powerControl)
{
}

void
UplinkUe::OnSounding(const UlCqi_s& report)
{
    m_soundingSinrDb.clear();
    for (uint16_t fixedPoint : report.m_sinr)
    {
        m_soundingSinrDb.push_back(LteFfConverter::fpS11dot3toDouble(fixedPoint));
    }
}

uint32_t
UplinkUe::OnBufferReport(const MacCeValue_u& report)
{
    uint32_t bytes = 0;
    m_busyChannelGroups = 0;
    for (uint8_t index : report.m_bufferStatus)
    {
        bytes += BufferSizeLevelBsr::BsrId2BufferSize(index);
        m_busyChannelGroups += index > 0;
    }
    return bytes;
}

void
UplinkUe::Describe(ulsched::v1::User& user) const
{
    // The UE splits a grant evenly over its logical channels that have data.
    const uint32_t usefulBytes = MIN_CHANNEL_BYTES * std::max(m_busyChannelGroups, 1U);
    user.set_min_served_bytes(usefulBytes);
    if (user.buffer_bytes() > 0)
    {
        user.set_buffer_bytes(std::max<uint64_t>(user.buffer_bytes(), usefulBytes));
    }

    // ns-3 has no headroom reports. The SRS's power per RB is what the UE is sure to reach.
    user.mutable_rb_snr_db()->Assign(m_soundingSinrDb.begin(), m_soundingSinrDb.end());
    ulsched::scale_measured(user, m_soundingSinrDb.size(), 0);
    if (!m_powerControl)
    {
        user.clear_max_rb_power_dbm();
    }
}

} // namespace ns3
