"""What `emulate` returns."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ulsched_client.emulator.radio.deployment import FIRST_RNTI
from ulsched_client.emulator.results import promises
from ulsched_client.emulator.results.meter import Meter
from ulsched_client.emulator.results.summary import summarise
from ulsched_client.emulator.settings import Scheduler


class Result:
    """Every key of the command's JSON as an attribute, and the `user_` arrays, one entry a user."""

    def __init__(self, label: str, meter: Meter, faults: list[str] | None) -> None:
        settings, network = meter.deployment.settings, meter.deployment.network
        named = asdict(settings)
        if settings.scheduler == Scheduler.REFINED_LRT:  # What a foreign scheduler is asked for.
            named["scheduler"] = label
        self._content = {
            "format_version": 1,
            "scheduler": label,
            "settings": named,
            **summarise(meter),
        }
        #: What the checker found, if it ran.
        self.faults = faults
        self.user_rnti = FIRST_RNTI + np.arange(network.num_users)
        self.user_cell = network.serving
        self.user_class, self.user_slice = meter.population
        self.user_coupling_loss_db = network.coupling_loss_db
        self.user_capacity_bps = promises.capacity_bps(meter.deployment)
        self.user_bps_hz = meter.user_bps() / network.carrier.bandwidth_hz
        self.user_position_m = np.column_stack([network.position_m.real, network.position_m.imag])
        self.user_rb_power_dbm = meter.ues.transmitters.rb_power_dbm.copy()
        self.user_longest_wait_ms = meter.longest_wait_ms()
        self.user_late_share = promises.late_share(meter)
        self.user_rate_share = promises.rate_share(meter)

    def as_dict(self) -> dict[str, Any]:
        """What `ulsched emulate --json` prints."""
        return dict(self._content)

    def __getattr__(self, name: str) -> Any:
        try:
            return self.__dict__["_content"][name]
        except KeyError:
            raise AttributeError(f"a Result has no attribute {name!r}") from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._content]

    def __repr__(self) -> str:
        return (
            f"<Result of {self.scheduler}: cell average {self.cell_average_bps_hz:.3f},"
            f" cell edge {self.cell_edge_bps_hz:.4f} b/s/Hz>"
        )
