"""A run's summary in words, for the terminal and the reports."""

from typing import Any, NamedTuple

from ulsched_client.emulator.settings import Settings


class Wording(NamedTuple):
    label: str
    heading: str  # Of a column.
    digits: int
    unit: str = ""

    def number(self, value: float) -> str:
        return f"{value * (100 if self.unit == '%' else 1):,.{self.digits}f}"

    def text(self, value: float | None) -> str:
        return "" if value is None else self.number(value) + self.unit

    @property
    def title(self) -> str:
        return f"{self.heading}, {self.unit.strip()}" if self.unit else self.heading


WORDINGS = {
    "cell_average_bps_hz": Wording("Cell average", "Average", 3, " b/s/Hz"),
    "cell_edge_bps_hz": Wording("Cell edge (5% of users)", "Edge", 4, " b/s/Hz"),
    "geometric_mean_bps_hz": Wording("Geometric mean of the users", "Geometric mean", 4, " b/s/Hz"),
    "jain_fairness": Wording("Jain's fairness", "Fairness", 3),
    "packet_delay_p50_ms": Wording("Packet delay, median", "Median delay", 0, " ms"),
    "packet_delay_p95_ms": Wording("Packet delay, 95%", "95% delay", 0, " ms"),
    "longest_packet_delay_ms": Wording("Packet delay, longest", "Longest delay", 0, " ms"),
    "tcp_goodput_bps": Wording("Goodput of a TCP user", "TCP goodput", 0, " b/s"),
    "voice_outage": Wording("Voice users in outage", "Voice outage", 1, "%"),
    "video_covered_share": Wording("Video users whose channel can carry it", "Covered", 1, "%"),
    "video_rate_share": Wording("Their share of the guaranteed rate", "Video rate", 1, "%"),
    "video_outage": Wording("Those of them under 98%", "Video outage", 1, "%"),
    "longest_wait_ms": Wording("Longest wait for a grant", "Longest wait", 0, " ms"),
    "first_block_error_rate": Wording("Errors in first transmissions", "Errors", 1, "%"),
    "residual_block_error_rate": Wording("Blocks that HARQ gave up", "Residual errors", 3, "%"),
    "interference_over_thermal_db": Wording("Interference over thermal", "Interference", 1, " dB"),
    "mean_transmit_power_dbm": Wording("Mean transmit power", "Power", 1, " dBm"),
    "pdcch_blocking_rate": Wording("PDCCH blocking", "PDCCH blocking", 1, "%"),
    "padding_share": Wording("Padding in the granted bits", "Padding", 1, "%"),
    "used_rb_share": Wording("RBs in use", "RBs in use", 1, "%"),
    "shared_rb_share": Wording("Of those, shared", "Shared RBs", 1, "%"),
    "retransmission_rb_share": Wording("Of those, retransmitting", "Retransmitting RBs", 1, "%"),
    "joined_rb_share": Wording("Of these, joined by new data", "Joined", 1, "%"),
    "offered_bytes": Wording("Offered", "Offered", 0, " bytes"),
    "delivered_bytes": Wording("Delivered", "Delivered", 0, " bytes"),
    "queued_bytes": Wording("Queued", "Queued", 0, " bytes"),
    "dropped_bytes": Wording("Dropped", "Dropped", 0, " bytes"),
    "users": Wording("Users", "Users", 0),
    "least_share": Wording("Least share", "Least", 0, "%"),
    "rb_share": Wording("Share of the RBs", "RBs", 1, "%"),
}
_OF_A_GROUP = (
    "users",
    "least_share",
    "rb_share",
    "cell_average_bps_hz",
    "cell_edge_bps_hz",
    "packet_delay_p95_ms",
)


def describe(settings: Settings) -> str:
    users = ", ".join(f"{count} {kind}" for kind, count in settings.users_by_class.items())
    radio = f" NR TDD, {settings.carrier.bandwidth_hz / 1e6:g} MHz," * settings.carrier.is_nr
    carrier = f"{radio} {settings.rbs} RBs, {settings.antennas} antennas;"
    power = f" {settings.power_control}, P0 {settings.p0_dbm:g} dBm, alpha {settings.alpha:g};"
    usual = Settings()
    is_usual_power = all(
        getattr(settings, name) == getattr(usual, name)
        for name in ("power_control", "p0_dbm", "alpha")
    )
    return (
        f"{settings.receiver.upper()}, up to {settings.max_users_per_rb} per RB;"
        f" {settings.scenario}, {3 * settings.sites} cells of {users} users;"
        f"{carrier * (settings.carrier != usual.carrier)}{power * (not is_usual_power)}"
        f" {settings.ttis} TTIs, seed {settings.seed}"
    )


def lines(summary: dict[str, Any]) -> list[tuple[str, str]]:
    return [
        (wording.label, wording.text(summary[key]))
        for key, wording in WORDINGS.items()
        if summary.get(key) is not None
    ]


def breakdowns(summary: dict[str, Any]) -> list[tuple[list[str], list[list[str]]]]:
    """(header, rows) by class, if there are several, and by slice."""
    classes = summary["classes"] if len(summary["classes"]) > 1 else {}
    slices = {str(each["id"]): each for each in summary["slices"]}
    tables = []
    for title, groups in ("Class", classes), ("Slice", slices):
        keys = [k for k in _OF_A_GROUP if any(g.get(k) is not None for g in groups.values())]
        rows = [
            [name, *("" if group[k] is None else WORDINGS[k].number(group[k]) for k in keys)]
            for name, group in groups.items()
        ]
        if rows:
            tables.append(([title, *(WORDINGS[key].title for key in keys)], rows))
    return tables
