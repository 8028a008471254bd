"""What both drawings of a schedule need to know."""

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.text import printable


def span(rbs: pb.RbRange) -> range:
    return range(rbs.start, rbs.start + rbs.count)


def cces(pdcch: pb.Pdcch) -> range:
    return range(pdcch.first_cce, pdcch.first_cce + pdcch.aggregation_level)


def title(response: pb.ScheduleResponse) -> str:
    name = f"Cell {printable(response.cell_id, 60)}, " if response.cell_id else ""
    return f"{name}TTI {response.tti}"


def limit_name(use: pb.InterferenceUse, index: int) -> str:
    return printable(use.name, 40) or f"limit {index}"


def value(response: pb.ScheduleResponse) -> str:
    text = f"{response.weighted_bits:,.6g} weighted bits"
    if response.HasField("upper_bound") and response.upper_bound > 0:
        gap = max(0.0, 1 - response.weighted_bits / response.upper_bound)
        text += f", {gap:.2%} below the upper bound of {response.upper_bound:,.6g}"
    return text
