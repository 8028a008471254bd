// One 10 MHz cell whose UEs send UDP to the core network. Prints one JSON object.

#include "uplink-meter.h"

#include <ns3/boolean.h>
#include <ns3/command-line.h>
#include <ns3/config.h>
#include <ns3/double.h>
#include <ns3/integer.h>
#include <ns3/internet-stack-helper.h>
#include <ns3/ipv4-static-routing-helper.h>
#include <ns3/lte-helper.h>
#include <ns3/mobility-helper.h>
#include <ns3/point-to-point-epc-helper.h>
#include <ns3/rng-seed-manager.h>
#include <ns3/string.h>
#include <ns3/udp-client-server-helper.h>
#include <ns3/uinteger.h>

#include <fstream>
#include <iostream>

using namespace ns3;

namespace
{

constexpr uint32_t NUM_RBS = 50;
constexpr double CELL_RADIUS_M = 180; // Further out, a UE cannot sound the band at full density.
constexpr double ARRIVALS_S = 0.5;    // UEs come one by one, so that Msg3 meets others' data.
constexpr double CONNECT_S = 0.2;     // From a UE's arrival to its first packet.
constexpr double WARM_UP_S = 1;
constexpr double DRAIN_S = 0.2;

struct Settings
{
    std::string scheduler = "ns3::UlschedFfMacScheduler";
    std::string fadingTrace;
    uint32_t numUes = 10;
    uint32_t seed = 1;
    double seconds = 10;
    uint32_t packetBytes = 1000;
    double packetIntervalMs = 1;
};

void
SetDefaults()
{
    // Real RRC messages, so that Msg3 and the signalling bearers go through the scheduler.
    Config::SetDefault("ns3::LteHelper::UseIdealRrc", BooleanValue(false));
    Config::SetDefault("ns3::LteEnbNetDevice::UlBandwidth", UintegerValue(NUM_RBS));
    Config::SetDefault("ns3::LteEnbNetDevice::DlBandwidth", UintegerValue(NUM_RBS));
    Config::SetDefault("ns3::LteEnbPhy::TxPower", DoubleValue(41));
    Config::SetDefault("ns3::LteEnbRrc::SrsPeriodicity", UintegerValue(20));
    Config::SetDefault("ns3::LteRlcUm::MaxTxBufferSize", UintegerValue(50'000));
    Config::SetDefault("ns3::LteUePowerControl::PoNominalPusch", IntegerValue(-85));
    Config::SetDefault("ns3::LteUePowerControl::Alpha", DoubleValue(0.8));
}

Settings
ParseFlags(int argc, char* argv[])
{
    Settings settings;
    CommandLine flags;
    flags.AddValue("scheduler", "Type of the MAC scheduler", settings.scheduler);
    flags.AddValue("target", "ns3::UlschedFfMacScheduler::Target");
    flags.AddValue("record", "ns3::UlschedFfMacScheduler::RecordPrefix");
    flags.AddValue("fading-trace", "File written by fading_trace.py", settings.fadingTrace);
    flags.AddValue("ues", "Number of UEs", settings.numUes);
    flags.AddValue("seed", "Decides the positions, the fading and the block errors", settings.seed);
    flags.AddValue("seconds", "Simulated time to measure", settings.seconds);
    flags.AddValue("packet-bytes", "UDP payload", settings.packetBytes);
    flags.AddValue("packet-interval-ms", "Time between a UE's packets", settings.packetIntervalMs);
    flags.Parse(argc, argv);
    if (!std::ifstream(settings.fadingTrace))
    {
        throw std::runtime_error("--fading-trace: cannot read '" + settings.fadingTrace +
                                 "'; fading_trace.py writes one");
    }
    if (settings.numUes == 0 || settings.seconds <= 0 || settings.packetIntervalMs <= 0)
    {
        throw std::runtime_error("--ues, --seconds and --packet-interval-ms must be above 0");
    }
    return settings;
}

Ptr<LteHelper>
MakeLte(const Settings& settings)
{
    const auto lte = CreateObject<LteHelper>();
    lte->SetSchedulerType(settings.scheduler);
    // The urban micro-cell of ITU-R M.2135 without line of sight, at 2 GHz.
    lte->SetPathlossModelType(TypeId::LookupByName("ns3::LogDistancePropagationLossModel"));
    lte->SetPathlossModelAttribute("Exponent", DoubleValue(3.67));
    lte->SetPathlossModelAttribute("ReferenceLoss", DoubleValue(30.5));
    lte->SetFadingModel("ns3::TraceFadingLossModel");
    lte->SetFadingModelAttribute("TraceFilename", StringValue(settings.fadingTrace));
    return lte;
}

void
Place(Ptr<Node> enb, const NodeContainer& ues)
{
    const auto mast = CreateObject<ListPositionAllocator>();
    mast->Add(Vector(0, 0, 10));
    const auto disc = CreateObject<UniformDiscPositionAllocator>();
    disc->SetRho(CELL_RADIUS_M);
    disc->SetZ(1.5);
    disc->AssignStreams(0);
    MobilityHelper mobility;
    mobility.SetPositionAllocator(mast);
    mobility.Install(enb);
    mobility.SetPositionAllocator(disc);
    mobility.Install(ues);
}

struct Flow
{
    Ptr<UdpClient> sender;
    Ptr<UdpServer> receiver;
    uint64_t packetsBefore = 0; ///< Received before the measured time,
    uint64_t packetsUntil = 0;  ///< and by its end.
};

Flow
StartFlow(Ptr<Node> ue, Ptr<EpcHelper> epc, Time start, const Settings& settings)
{
    const Ipv4Address gateway = epc->GetUeDefaultGatewayAddress();
    Ipv4StaticRoutingHelper().GetStaticRouting(ue->GetObject<Ipv4>())->SetDefaultRoute(gateway, 1);
    const uint16_t port = 10'000 + ue->GetId();
    UdpClientHelper client(gateway, port);
    client.SetAttribute("PacketSize", UintegerValue(settings.packetBytes));
    client.SetAttribute("Interval", TimeValue(Seconds(settings.packetIntervalMs / 1000)));
    client.SetAttribute("MaxPackets", UintegerValue(UINT32_MAX));
    ApplicationContainer sender = client.Install(ue);
    sender.Start(start);
    sender.Stop(Seconds(WARM_UP_S + settings.seconds));
    const ApplicationContainer receiver = UdpServerHelper(port).Install(epc->GetPgwNode());
    return {DynamicCast<UdpClient>(sender.Get(0)), DynamicCast<UdpServer>(receiver.Get(0))};
}

void
RunFor(double seconds)
{
    Simulator::Stop(Seconds(seconds));
    Simulator::Run();
}

void
Measure(std::vector<Flow>& flows, const UplinkMeter& meter, const Settings& settings)
{
    RunFor(WARM_UP_S);
    for (Flow& flow : flows)
    {
        flow.packetsBefore = flow.receiver->GetReceived();
    }
    RunFor(settings.seconds);
    for (Flow& flow : flows)
    {
        flow.packetsUntil = flow.receiver->GetReceived();
    }
    RunFor(DRAIN_S);

    uint64_t sent = 0;
    uint64_t received = 0;
    std::cout << "{\"throughput_bps\": [";
    for (const Flow& flow : flows)
    {
        const double bits = 8.0 * settings.packetBytes * (flow.packetsUntil - flow.packetsBefore);
        std::cout << (&flow == &flows.front() ? "" : ", ") << bits / settings.seconds;
        sent += flow.sender->GetTotalTx() / settings.packetBytes;
        received += flow.receiver->GetReceived();
    }
    std::cout << "], \"packets_sent\": " << sent << ", \"packets_received\": " << received << ", ";
    meter.PrintJson(std::cout);
    std::cout << "}\n";
}

void
Simulate(const Settings& settings)
{
    RngSeedManager::SetRun(settings.seed);
    const auto lte = MakeLte(settings);
    const auto epc = CreateObject<PointToPointEpcHelper>();
    lte->SetEpcHelper(epc);

    const auto enb = CreateObject<Node>();
    NodeContainer ues;
    ues.Create(settings.numUes);
    Place(enb, ues);
    const NetDeviceContainer enbDevice = lte->InstallEnbDevice(enb);
    const NetDeviceContainer ueDevices = lte->InstallUeDevice(ues);
    InternetStackHelper().Install(ues);
    epc->AssignUeIpv4Address(ueDevices);
    // Fixed streams give every scheduler the same channels.
    lte->AssignStreams(NetDeviceContainer(enbDevice, ueDevices), 1);

    std::vector<Flow> flows;
    for (uint32_t i = 0; i < ues.GetN(); ++i)
    {
        const Time arrival = Seconds(ARRIVALS_S * i / ues.GetN());
        Simulator::Schedule(arrival, [=] { lte->Attach(ueDevices.Get(i), enbDevice.Get(0)); });
        flows.push_back(StartFlow(ues.Get(i), epc, arrival + Seconds(CONNECT_S), settings));
    }
    UplinkMeter meter(enbDevice.Get(0), Seconds(WARM_UP_S));
    Measure(flows, meter, settings);
    Simulator::Destroy();
}

} // namespace

int
main(int argc, char* argv[])
{
    try
    {
        SetDefaults();
        Simulate(ParseFlags(argc, argv));
    }
    catch (const std::exception& error)
    {
        std::cerr << error.what() << '\n';
        std::_Exit(EXIT_FAILURE); // ns-3's destructors do not expect a half-run simulation.
    }
}
