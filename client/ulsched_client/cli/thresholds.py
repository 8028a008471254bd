"""`ulsched thresholds`."""

import json
import math
from typing import Annotated, Any, Literal

import typer
from rich import box
from rich.table import Table

from ulsched.model.limits import MAX_RBS
from ulsched.radio.lte import link, tables
from ulsched.radio.nr import link as nr_link
from ulsched.radio.nr import tables as nr
from ulsched_client.cli.console import out
from ulsched_client.errors import CommandError

#: By MCS: the modulation order, the block size and the threshold.
_Columns = tuple[list[int], list[int], list[float]]


def thresholds(
    rbs: Annotated[int, typer.Option(min=1, max=MAX_RBS, help="Width of the grant.")] = 25,
    sounding: Annotated[bool, typer.Option("--sounding", help="In a sounding subframe.")] = False,
    ue_category: Annotated[
        int, typer.Option(min=0, max=tables.NUM_CATEGORIES - 1, help="0: no cap.")
    ] = 0,
    uci_weighted_bits: Annotated[
        int, typer.Option(min=0, max=2**32 - 1, help="Control bits times their beta offsets.")
    ] = 0,
    radio: Annotated[
        Literal["lte", "nr"], typer.Option(case_sensitive=False, help="Whose tables.")
    ] = "lte",
    qam256: Annotated[bool, typer.Option("--qam256", help="NR: the 256QAM table.")] = False,
    transform_precoding: Annotated[
        bool, typer.Option("--transform-precoding", help="NR: DFT-s-OFDM.")
    ] = False,
    num_symbols: Annotated[
        int | None,
        typer.Option(
            min=nr.LEAST_SYMBOLS, max=nr.SYMBOLS_PER_SLOT, help="NR: with DMRS. Default 14."
        ),
    ] = None,
    num_dmrs_symbols: Annotated[
        int | None, typer.Option(min=1, max=nr.MOST_DMRS_SYMBOLS, help="NR. Default 2.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Print the built-in SINR threshold and the block size of each MCS."""
    grant: dict[str, Any]
    if radio == "nr":
        _refuse("lte", sounding=sounding, ue_category=ue_category)
        grant = {
            "qam256": qam256,
            "transform_precoding": transform_precoding,
            "num_symbols": num_symbols or nr.SYMBOLS_PER_SLOT,
            "num_dmrs_symbols": num_dmrs_symbols or nr.DEFAULT_DMRS_SYMBOLS,
        }
    else:
        _refuse("nr", qam256=qam256, transform_precoding=transform_precoding)
        _refuse("nr", num_symbols=num_symbols, num_dmrs_symbols=num_dmrs_symbols)
        grant = {"sounding_subframe": sounding, "ue_category": ue_category}
    grant["uci_weighted_bits"] = uci_weighted_bits
    orders, tbs_bits, thresholds_db = (_nr if radio == "nr" else _lte)(rbs, grant)
    if as_json:
        finite_db = [each if math.isfinite(each) else None for each in thresholds_db]
        result = {"num_rbs": rbs, **grant, "mcs_thresholds_db": finite_db, "tbs_bits": tbs_bits}
        print(json.dumps({"format_version": 1, **result}, indent=2))
        return
    out.print(f"Least effective SINR for 10% block errors on {rbs} RB{'s' * (rbs > 1)}")
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in "MCS", "Modulation", "TBS bits", "SINR dB":
        table.add_column(heading, justify="right")
    for mcs, order in enumerate(orders):
        figures = (f"{tbs_bits[mcs]:,}", f"{thresholds_db[mcs]:.2f}")
        modulation = "QPSK" if order == 2 else f"{2**order}QAM"
        table.add_row(str(mcs), modulation, *(figures if tbs_bits[mcs] else ("unusable", "")))
    out.print(table)


def _refuse(radio: str, **flags: int | None) -> None:
    for name, value in flags.items():
        if value:
            raise CommandError(f"--{name.replace('_', '-')}: only with --radio {radio}")


def _lte(rbs: int, grant: dict[str, Any]) -> _Columns:
    if rbs > tables.WIDEST_CARRIER_RBS:
        raise typer.BadParameter(
            f"{rbs} is not in the range 1<=x<={tables.WIDEST_CARRIER_RBS}.", param_hint="'--rbs'"
        )
    return (
        tables.MODULATION_ORDER[grant["ue_category"]].tolist(),
        link.usable_tbs_bits(rbs, **grant).tolist(),
        link.mcs_thresholds_db(rbs, **grant).tolist(),
    )


def _nr(rbs: int, grant: dict[str, Any]) -> _Columns:
    data_symbols = grant["num_symbols"] - grant["num_dmrs_symbols"]
    if data_symbols < 1:
        raise CommandError("--num-dmrs-symbols: expected fewer than --num-symbols")
    table = nr.table_name(grant["qam256"], grant["transform_precoding"])
    return (
        nr.MCS_TABLES[table].modulation_order.tolist(),
        nr_link.usable_tbs_bits(table, data_symbols, rbs, grant["uci_weighted_bits"]).tolist(),
        nr_link.nr_mcs_thresholds_db(rbs, **grant).tolist(),
    )
