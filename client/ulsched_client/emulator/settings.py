"""What a run is made of. The defaults are those of `ulsched emulate`."""

from dataclasses import dataclass
from enum import StrEnum

#: Emulated time waits for the service, however slow or busy it is.
REPLY_TIMEOUT_S = 300.0


class Scenario(StrEnum):
    UMI = "umi"
    #: As in the paper's tables: no PRACH, no headers, and control channels that limit nothing.
    UMI_PAPER = "umi-paper"


class Scheduler(StrEnum):
    REFINED_LRT = "refined-lrt"
    LRT = "lrt"
    SEQUENTIAL_LRT = "sequential-lrt"
    ROUND_ROBIN = "round-robin"
    TIME_DOMAIN_PF = "time-domain-pf"
    RIDING_PEAKS = "riding-peaks"
    CORRELATION_PAIRING = "correlation-pairing"

    @property
    def is_baseline(self) -> bool:
        return not self.endswith("lrt")


class Receiver(StrEnum):
    MMSE = "mmse"
    SIC = "sic"


class Traffic(StrEnum):
    FULL_BUFFER = "full-buffer"
    FILE = "file"
    VOICE = "voice"


@dataclass(frozen=True)
class Settings:
    scenario: Scenario = Scenario.UMI
    sites: int = 1
    users_per_cell: int = 10
    ttis: int = 1000
    warm_up_ttis: int = 150
    seed: int = 1
    scheduler: Scheduler = Scheduler.REFINED_LRT
    receiver: Receiver = Receiver.MMSE
    max_users_per_rb: int = 2
    max_mcs: int = 28
    traffic: Traffic = Traffic.FULL_BUFFER
    file_load_kbps: float = 500.0
    interference_limit_db: float | None = None
    csi_delay_ttis: int = 6
    covariance_ttis: int = 20
    # The service's options, for the paper's second and third tables.
    max_new_grants: int = 0
    pool_size: int = 0
    preselection_rule: int = 0

    @property
    def has_overheads(self) -> bool:
        return self.scenario == Scenario.UMI
