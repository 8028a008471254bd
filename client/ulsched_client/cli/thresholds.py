"""`ulsched thresholds`."""

import json
import math
from typing import Annotated

import typer
from rich import box
from rich.table import Table

from ulsched.model.limits import MAX_RBS
from ulsched.radio.lte import link, tables
from ulsched_client.cli.console import out


def thresholds(
    rbs: Annotated[int, typer.Option(min=1, max=MAX_RBS, help="Width of the grant.")] = 25,
    sounding: Annotated[bool, typer.Option("--sounding", help="In a sounding subframe.")] = False,
    ue_category: Annotated[
        int, typer.Option(min=0, max=tables.NUM_CATEGORIES - 1, help="0: no cap.")
    ] = 0,
    uci_weighted_bits: Annotated[
        int, typer.Option(min=0, max=2**32 - 1, help="Control bits times their beta offsets.")
    ] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Print the built-in SINR threshold and the block size of each MCS."""
    grant = {
        "sounding_subframe": sounding,
        "ue_category": ue_category,
        "uci_weighted_bits": uci_weighted_bits,
    }
    thresholds_db = link.mcs_thresholds_db(rbs, **grant).tolist()  # type: ignore[arg-type]
    tbs_bits = link.usable_tbs_bits(rbs, **grant).tolist()  # type: ignore[arg-type]
    if as_json:
        finite_db = [each if math.isfinite(each) else None for each in thresholds_db]
        result = {"num_rbs": rbs, **grant, "mcs_thresholds_db": finite_db, "tbs_bits": tbs_bits}
        print(json.dumps({"format_version": 1, **result}, indent=2))
        return
    out.print(f"Least effective SINR for 10% block errors on {rbs} RB{'s' * (rbs > 1)}")
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in "MCS", "Modulation", "TBS bits", "SINR dB":
        table.add_column(heading, justify="right")
    for mcs, order in enumerate(tables.MODULATION_ORDER[ue_category].tolist()):
        figures = (f"{tbs_bits[mcs]:,}", f"{thresholds_db[mcs]:.2f}")
        modulation = "QPSK" if order == 2 else f"{2**order}QAM"
        table.add_row(str(mcs), modulation, *(figures if tbs_bits[mcs] else ("unusable", "")))
    out.print(table)
