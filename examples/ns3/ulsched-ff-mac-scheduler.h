#pragma once

#include "delegating-scheduler.h"
#include "ulsched-client.h"
#include "uplink-ue.h"

#include <map>
#include <optional>
#include <string>

namespace ns3
{

/// Hands each uplink TTI to a ulsched server. Select it with
/// `LteHelper::SetSchedulerType("ns3::UlschedFfMacScheduler")`.
class UlschedFfMacScheduler : public DelegatingScheduler
{
  public:
    static TypeId GetTypeId();

  private:
    void CschedCellConfigReq(const CschedCellConfigReqParameters& params) override;
    void CschedUeConfigReq(const CschedUeConfigReqParameters& params) override;
    void CschedUeReleaseReq(const CschedUeReleaseReqParameters& params) override;
    void SchedDlConfigInd(const SchedDlConfigIndParameters& params) override;
    void SchedUlCqiInfoReq(const SchedUlCqiInfoReqParameters& params) override;
    void SchedUlMacCtrlInfoReq(const SchedUlMacCtrlInfoReqParameters& params) override;
    void SchedUlTriggerReq(const SchedUlTriggerReqParameters& params) override;

    /// Null for a UE that has been released: its last reports still arrive.
    UplinkUe* Find(uint16_t rnti);
    ulsched::v1::ScheduleRequest BuildRequest() const;
    ulsched::v1::ScheduleResponse Call(const ulsched::v1::ScheduleRequest& request);
    void Apply(const ulsched::v1::ScheduleResponse& response);

    std::string m_target;
    std::string m_recordPrefix;
    std::optional<ulsched::Client> m_client;
    ulsched::v1::Cell m_cell; ///< Its `reserved_rbs` are those of this TTI.
    std::map<uint16_t, UplinkUe> m_ues;
    uint64_t m_tti = 0;
};

} // namespace ns3
