#pragma once

#include <ns3/ff-mac-csched-sap.h>
#include <ns3/ff-mac-sched-sap.h>
#include <ns3/ff-mac-scheduler.h>
#include <ns3/pf-ff-mac-scheduler.h>

namespace ns3
{

/// Stands between the MAC and a stock PF scheduler, and passes on configuration, the downlink and
/// random access. A subclass supplies the uplink, and overrides whatever else it needs to overhear.
class DelegatingScheduler : public FfMacScheduler,
                            protected FfMacCschedSapProvider,
                            protected FfMacSchedSapProvider,
                            protected FfMacSchedSapUser
{
  public:
    // clang-format off
    DelegatingScheduler() { m_stock->SetFfMacSchedSapUser(this); }

    void SetFfMacCschedSapUser(FfMacCschedSapUser* mac) override { m_stock->SetFfMacCschedSapUser(mac); }
    void SetFfMacSchedSapUser(FfMacSchedSapUser* mac) override { m_mac = mac; }
    FfMacCschedSapProvider* GetFfMacCschedSapProvider() override { return this; }
    FfMacSchedSapProvider* GetFfMacSchedSapProvider() override { return this; }
    void SetLteFfrSapProvider(LteFfrSapProvider* ffr) override { m_stock->SetLteFfrSapProvider(ffr); }
    LteFfrSapUser* GetLteFfrSapUser() override { return m_stock->GetLteFfrSapUser(); }

  protected:
    void DoDispose() override { m_stock->Dispose(); FfMacScheduler::DoDispose(); }

    void CschedCellConfigReq(const CschedCellConfigReqParameters& p) override { Config().CschedCellConfigReq(p); }
    void CschedUeConfigReq(const CschedUeConfigReqParameters& p) override { Config().CschedUeConfigReq(p); }
    void CschedLcConfigReq(const CschedLcConfigReqParameters& p) override { Config().CschedLcConfigReq(p); }
    void CschedLcReleaseReq(const CschedLcReleaseReqParameters& p) override { Config().CschedLcReleaseReq(p); }
    void CschedUeReleaseReq(const CschedUeReleaseReqParameters& p) override { Config().CschedUeReleaseReq(p); }

    void SchedDlRlcBufferReq(const SchedDlRlcBufferReqParameters& p) override { Stock().SchedDlRlcBufferReq(p); }
    void SchedDlPagingBufferReq(const SchedDlPagingBufferReqParameters& p) override { Stock().SchedDlPagingBufferReq(p); }
    void SchedDlMacBufferReq(const SchedDlMacBufferReqParameters& p) override { Stock().SchedDlMacBufferReq(p); }
    void SchedDlTriggerReq(const SchedDlTriggerReqParameters& p) override { Stock().SchedDlTriggerReq(p); }
    void SchedDlRachInfoReq(const SchedDlRachInfoReqParameters& p) override { Stock().SchedDlRachInfoReq(p); }
    void SchedDlCqiInfoReq(const SchedDlCqiInfoReqParameters& p) override { Stock().SchedDlCqiInfoReq(p); }

    void SchedDlConfigInd(const SchedDlConfigIndParameters& p) override { m_mac->SchedDlConfigInd(p); }
    void SchedUlConfigInd(const SchedUlConfigIndParameters& p) override { m_mac->SchedUlConfigInd(p); }

    // ns-3's MAC never sends these two.
    void SchedUlNoiseInterferenceReq(const SchedUlNoiseInterferenceReqParameters&) override {}
    void SchedUlSrInfoReq(const SchedUlSrInfoReqParameters&) override {}

  private:
    FfMacCschedSapProvider& Config() { return *m_stock->GetFfMacCschedSapProvider(); }
    FfMacSchedSapProvider& Stock() { return *m_stock->GetFfMacSchedSapProvider(); }
    // clang-format on

    Ptr<FfMacScheduler> m_stock = CreateObject<PfFfMacScheduler>();
    FfMacSchedSapUser* m_mac = nullptr;
};

} // namespace ns3
