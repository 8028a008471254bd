"""Records what the installed release offers: `make record-release`.

To record an earlier release, run this with the Python of an environment that has it installed.
"""

import json
import shutil
from importlib.metadata import version
from pathlib import Path

import numpy as np
from google.protobuf.json_format import MessageToJson, Parse

import ulsched
from tests.release import contract, flags, metrics, programs, python_api, results
from tests.release.compare import RELEASES
from ulsched.v1.scheduler_pb2 import ScheduleResponse
from ulsched_client.scenarios import generate


def _requests():
    """Small cells that use every field between them, by name.

    All but `built-in-thresholds` carry their link model, so their answers stay right for good.
    """
    rng = np.random.default_rng(1)
    shape = (4, 2, 12, 2)
    channels = rng.normal(size=shape) + 1j * rng.normal(size=shape)
    thresholds_db = np.linspace(-4, 20, 29)
    yield (
        "every-field",
        ulsched.build_request(
            [*channels, None, None],
            cell_id="Zürich",
            tti=2**40,
            rb_snr_db=[None] * 4 + [np.linspace(10, 20, 12), 15],
            rnti=range(61, 67),
            weight=[1, 2, 3, 4, 5, 0],
            buffer_bytes=[None, 80, 200, None, 30, 10],
            max_power_dbm=20,
            max_rb_power_dbm=18,
            sinr_offset_db=-1,
            max_mcs=24,
            ue_category=3,
            exclusion_group=[0, 1, 1, 0, 0, 0],
            pdcch_candidates=[[(2, 2)], *[None] * 5],
            aggregation_level=[None, 1, 2, None, None, None],
            downlink_sinr_db=[None] * 3 + [10, 7, 4],
            retransmission=[None] * 3
            + [{"rbs": (1, 2), "mcs": 5, "tx_antenna": 1, "dmrs_cyclic_shift": 2}, None, None],
            receiver="sic",
            max_users_per_rb=3,
            noise_covariance=[[1, 0.2j], [-0.2j, 1]],
            reserved_rbs=[(11, 1)],
            sounding_subframe=True,
            mcs_thresholds_db=thresholds_db,
            interference_limits=[
                {"name": "n", "rbs": (3, 6), "limit_dbm": -70, "path_gain_db": -95}
            ],
            num_cces=20,
            subframe=3,
            occupied_cces=[0],
            use_common_search_space=True,
            num_phich_groups=2,
            max_new_grants=4,
        ),
    )
    yield (
        "research",
        ulsched.build_request(
            channels,
            noise_dbm=-10,
            rate_model="gaussian",
            allow_any_width=True,
            algorithm="lrt",
            skip_second_phase=True,
            exhaustive_wide_search=True,
            pool_size=3,
            preselection_rule="greedy_mmse",
            time_budget_us=10**7,
        ),
    )
    yield "built-in-thresholds", generate("tight", 1, num_users=4, num_rbs=15, num_rx_antennas=2)


def _store_messages(folder, target):
    for name, request in _requests():
        saved = folder / f"{name}.request.binpb"
        saved.write_bytes(request.SerializeToString(deterministic=True))
        saved.with_suffix(".json").write_text(MessageToJson(request, indent=None) + "\n")
        printed = programs.output("ulsched", "schedule", saved, "--json", "--target", target)
        (folder / f"{name}.response.json").write_text(printed)
        response = Parse(printed, ScheduleResponse())
        (folder / f"{name}.response.binpb").write_bytes(response.SerializeToString())


def _write(path, offer):
    """One line for each thing, so that a diff between releases can be read."""
    lines = []
    for name, traits in offer.items():
        promised = {trait: value for trait, value in traits.items() if trait != "mentions"}
        lines.append(f"{json.dumps(name)}: {json.dumps(promised)}")
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main():
    folder = RELEASES / version("ulsched")
    if folder.exists():
        raise SystemExit(f"{folder} is recorded already. A new release needs a new version.")
    try:
        for part in "messages", "outputs":
            (folder / part).mkdir(parents=True)
        _write(folder / "python.json", python_api.survey())
        _write(folder / "contract.json", contract.survey())
        _write(folder / "flags.json", flags.survey("ulsched") | flags.survey("ulsched-server"))
        with programs.serving() as (target, metrics_address):
            _write(folder / "metrics.json", metrics.survey(metrics_address))
            _store_messages(folder / "messages", target)
            for run in results.RUNS:
                run(folder / "outputs", target)
    except BaseException:
        shutil.rmtree(folder)
        raise
    print(f"Recorded {Path(ulsched.__file__).parent} in {folder}")


if __name__ == "__main__":
    main()
