#pragma once

#include <ns3/ff-mac-common.h>
#include <ulsched/v1/scheduler.pb.h>

#include <vector>

namespace ns3
{

/// What the eNB knows of one UE beyond the bookkeeper's state: its sounding and its channel groups.
class UplinkUe
{
  public:
    explicit UplinkUe(bool powerControl);

    void OnSounding(const UlCqi_s& report);
    /// Gives the bytes of all groups together.
    uint32_t OnBufferReport(const MacCeValue_u& report);

    /// Adds the link and the least useful grant to an entry that the bookkeeper has filled.
    void Describe(ulsched::v1::User& user) const;

  private:
    bool m_powerControl;
    std::vector<float> m_soundingSinrDb; ///< By RB; empty until the first SRS.
    uint32_t m_busyChannelGroups = 0;    ///< Logical channel groups with data, at the last report.
};

} // namespace ns3
