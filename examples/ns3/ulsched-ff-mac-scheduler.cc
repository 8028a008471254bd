#include "ulsched-ff-mac-scheduler.h"

#include "mcs-thresholds.h"

#include <ns3/boolean.h>
#include <ns3/lte-vendor-specific-parameters.h>
#include <ns3/string.h>

#include <algorithm>
#include <fstream>
#include <stdexcept>

namespace ns3
{
namespace
{

// Prime, so that the sample covers every phase of the HARQ and SRS cycles.
constexpr uint64_t RECORD_EVERY_TTIS = 23;
// Simulated time waits for the call, so the timeout only has to catch a server that hangs.
constexpr std::chrono::seconds TIMEOUT{30};
constexpr double TARGET_BLOCK_ERROR_RATE = 0.1; // The bookkeeper's.

// ns-3's.
constexpr int HEADER_BYTES = 4; // RLC AM adds 4 to a segment, UM 2, and the MAC none.
constexpr uint8_t TPC_KEEP_POWER = 1;
constexpr uint8_t NO_ANTENNA_SELECTION = 3;

/// ns-3 repeats a block after 7 TTIs and the standard after 8, so every eighth number is skipped.
uint64_t
StandardTti(uint64_t tti)
{
    return tti + tti / HARQ_PERIOD;
}

UlDciListElement_s
ToDci(const ulsched::v1::Grant& grant)
{
    UlDciListElement_s dci;
    dci.m_rnti = grant.rnti();
    dci.m_rbStart = grant.rbs().start();
    dci.m_rbLen = grant.rbs().count();
    dci.m_mcs = grant.mcs();
    dci.m_tbSize = grant.tbs_bits() / 8;
    dci.m_ndi = !grant.is_retransmission(); // In ns-3 not a toggle.
    dci.m_tpc = TPC_KEEP_POWER;
    dci.m_ueTxAntennaSelection = NO_ANTENNA_SELECTION;
    return dci;
}

/// Writes a file that `ulsched schedule` and `ulsched check` read.
void
Save(const google::protobuf::Message& message, const std::string& path)
{
    std::ofstream file(path, std::ios::binary);
    if (!message.SerializeToOstream(&file) || !file.flush())
    {
        throw std::runtime_error("cannot write " + path);
    }
}

/// A scheduler cannot see the UEs, so it goes by the default that they are created with.
bool
UesUsePowerControl()
{
    TypeId::AttributeInformation attribute;
    TypeId::LookupByName("ns3::LteUePhy")
        .LookupAttributeByName("EnableUplinkPowerControl", &attribute);
    return DynamicCast<const BooleanValue>(attribute.initialValue)->Get();
}

} // namespace

NS_OBJECT_ENSURE_REGISTERED(UlschedFfMacScheduler);

TypeId
UlschedFfMacScheduler::GetTypeId()
{
    static TypeId tid =
        TypeId("ns3::UlschedFfMacScheduler")
            .SetParent<FfMacScheduler>()
            .AddConstructor<UlschedFfMacScheduler>()
            .AddAttribute("Target",
                          "Address of the ulsched server",
                          StringValue("127.0.0.1:50051"),
                          MakeStringAccessor(&UlschedFfMacScheduler::m_target),
                          MakeStringChecker())
            .AddAttribute("RecordPrefix",
                          "If set, a sample of the calls is saved as <prefix><TTI>.request.binpb "
                          "and <prefix><TTI>.response.binpb",
                          StringValue(""),
                          MakeStringAccessor(&UlschedFfMacScheduler::m_recordPrefix),
                          MakeStringChecker());
    return tid;
}

void
UlschedFfMacScheduler::CschedCellConfigReq(const CschedCellConfigReqParameters& params)
{
    m_client.emplace(m_target);
    ulsched::BookkeeperOptions options;
    options.header_bytes = HEADER_BYTES;
    m_keeper = ulsched::Bookkeeper(options);
    m_cell.set_num_rbs(params.m_ulBandwidth);
    m_cell.set_max_users_per_rb(1); // ns-3's PHY cannot separate two.
    const auto thresholdsDb = McsThresholdsDb(TARGET_BLOCK_ERROR_RATE);
    m_cell.mutable_mcs_thresholds_db()->Assign(thresholdsDb.begin(), thresholdsDb.end());
    DelegatingScheduler::CschedCellConfigReq(params);
}

void
UlschedFfMacScheduler::CschedUeConfigReq(const CschedUeConfigReqParameters& params)
{
    if (m_ues.try_emplace(params.m_rnti, UesUsePowerControl()).second)
    {
        m_keeper.add_user(params.m_rnti);
    }
    DelegatingScheduler::CschedUeConfigReq(params);
}

void
UlschedFfMacScheduler::CschedUeReleaseReq(const CschedUeReleaseReqParameters& params)
{
    if (m_ues.erase(params.m_rnti))
    {
        m_keeper.remove_user(params.m_rnti);
    }
    DelegatingScheduler::CschedUeReleaseReq(params);
}

void
UlschedFfMacScheduler::SchedDlConfigInd(const SchedDlConfigIndParameters& params)
{
    // A random access response grants Msg3 in the subframe that this TTI's uplink is about to fill.
    for (const auto& response : params.m_buildRarList)
    {
        auto* reserved = m_cell.add_reserved_rbs();
        reserved->set_start(response.m_grant.m_rbStart);
        reserved->set_count(response.m_grant.m_rbLen);
        auto* grant = m_sent.add_grants();
        grant->set_rnti(response.m_rnti);
        *grant->mutable_rbs() = *reserved;
        grant->set_mcs(response.m_grant.m_mcs);
        grant->set_tbs_bits(8 * response.m_grant.m_tbSize);
    }
    DelegatingScheduler::SchedDlConfigInd(params);
}

void
UlschedFfMacScheduler::SchedUlCqiInfoReq(const SchedUlCqiInfoReqParameters& params)
{
    // Only an SRS report names its UE. A PUSCH report covers just the RBs that were granted.
    for (const auto& element : params.m_vendorSpecificList)
    {
        const auto sounding = DynamicCast<SrsCqiRntiVsp>(element.m_value);
        if (UplinkUe* ue = sounding ? Find(sounding->GetRnti()) : nullptr)
        {
            ue->OnSounding(params.m_ulCqi);
        }
    }
}

void
UlschedFfMacScheduler::SchedUlMacCtrlInfoReq(const SchedUlMacCtrlInfoReqParameters& params)
{
    for (const auto& element : params.m_macCeList)
    {
        UplinkUe* ue = Find(element.m_rnti);
        if (ue && element.m_macCeType == MacCeListElement_s::BSR)
        {
            // The UE made the report before it saw any of the grants that are still in flight.
            m_keeper.buffer_report(element.m_rnti,
                                   StandardTti(m_tti - HARQ_PERIOD - 1),
                                   ue->OnBufferReport(element.m_macCeValue));
        }
    }
}

void
UlschedFfMacScheduler::SchedUlTriggerReq(const SchedUlTriggerReqParameters& params)
{
    for (const auto& feedback : params.m_ulInfoList)
    {
        if (Find(feedback.m_rnti))
        {
            m_keeper.decoded(feedback.m_rnti,
                             StandardTti(m_tti - HARQ_PERIOD),
                             feedback.m_receptionStatus == UlInfoListElement_s::Ok);
        }
    }

    const auto request = BuildRequest();
    if (!request.users().empty())
    {
        Apply(Call(request));
    }

    m_sent.set_tti(request.tti());
    m_keeper.sent(m_sent);
    m_sent.Clear();
    m_cell.clear_reserved_rbs();
    ++m_tti;
}

UplinkUe*
UlschedFfMacScheduler::Find(uint16_t rnti)
{
    const auto found = m_ues.find(rnti);
    return found == m_ues.end() ? nullptr : &found->second;
}

ulsched::v1::ScheduleRequest
UlschedFfMacScheduler::BuildRequest()
{
    ulsched::v1::ScheduleRequest request;
    request.set_cell_id("ns-3");
    request.set_tti(StandardTti(m_tti));
    *request.mutable_cell() = m_cell;
    for (uint32_t rnti : m_keeper.waiting(request.tti()))
    {
        request.add_users()->set_rnti(rnti);
    }
    m_keeper.fill(request);

    // ns-3's UE cannot suspend a process, so a retransmission that was once blocked is lost.
    auto& users = *request.mutable_users();
    const auto isSuspended = [](const auto& user) { return user.retransmission().needs_pdcch(); };
    users.erase(std::remove_if(users.begin(), users.end(), isSuspended), users.end());
    for (auto& user : users)
    {
        m_ues.at(user.rnti()).Describe(user);
    }
    return request;
}

ulsched::v1::ScheduleResponse
UlschedFfMacScheduler::Call(const ulsched::v1::ScheduleRequest& request)
{
    const auto [status, error, response] = m_client->schedule(request, TIMEOUT);
    if (status == ulsched::kUnavailable)
    {
        throw std::runtime_error("no answer from " + m_target + " (" + error +
                                 "): start ulsched-server there, or name another target");
    }
    if (status != ulsched::kOk)
    {
        throw std::runtime_error(m_target + " failed TTI " + std::to_string(request.tti()) + ": " +
                                 error);
    }
    const bool hasMsg3 = !m_cell.reserved_rbs().empty();
    if (!m_recordPrefix.empty() && (m_tti % RECORD_EVERY_TTIS == 0 || hasMsg3))
    {
        const std::string stem = m_recordPrefix + std::to_string(request.tti());
        Save(request, stem + ".request.binpb");
        Save(response, stem + ".response.binpb");
    }
    return response;
}

void
UlschedFfMacScheduler::Apply(const ulsched::v1::ScheduleResponse& response)
{
    SchedUlConfigIndParameters decision;
    for (const auto& grant : response.grants())
    {
        decision.m_dciList.push_back(ToDci(grant));
        *m_sent.add_grants() = grant;
    }
    SchedUlConfigInd(decision);
}

} // namespace ns3
