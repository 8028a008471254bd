#pragma once

#include "delegating-scheduler.h"
#include "uplink-ue.h"

#include <ns3/lte-common.h>
#include <ulsched/bookkeeper.h>
#include <ulsched/client.h>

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
    ulsched::v1::ScheduleRequest BuildRequest();
    ulsched::v1::ScheduleResponse Call(const ulsched::v1::ScheduleRequest& request);
    void Apply(const ulsched::v1::ScheduleResponse& response);

    std::string m_target;
    std::string m_recordPrefix;
    std::optional<ulsched::Client> m_client;
    ulsched::Bookkeeper m_keeper;
    ulsched::v1::Cell m_cell;             ///< Its `reserved_rbs` are those of this TTI.
    ulsched::v1::ScheduleResponse m_sent; ///< This TTI's grants, with those of Msg3.
    std::map<uint16_t, UplinkUe> m_ues;
    uint64_t m_tti = HARQ_PERIOD + 1; ///< So that a report can name the round before.
};

} // namespace ns3
