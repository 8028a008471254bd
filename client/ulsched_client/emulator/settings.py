"""What a run is made of. Each field with a text is an option, in Python and in the shell."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import Field, dataclass, field, fields
from difflib import get_close_matches
from enum import StrEnum
from typing import Any, NamedTuple, Self

import numpy as np

from ulsched.model import limits
from ulsched_client.bookkeeping import SliceShare
from ulsched_client.bookkeeping.keeper import MOST_FAIRNESS
from ulsched_client.bookkeeping.ranges import require, require_integer
from ulsched_client.emulator.carrier import Carrier, LteCarrier, NrCarrier
from ulsched_client.power.control import P0_RANGE_DBM

#: Emulated time waits for the service, however slow or busy it is.
REPLY_TIMEOUT_S = 300.0
SITES = (1, 7, 19)
MOST_USERS_PER_CELL = 500
_MOST_BEARERS = 4  # A buffer report has four logical channel groups.


class Radio(StrEnum):
    LTE = "lte"
    NR = "nr"


_CARRIERS: dict[Radio, type[Carrier]] = {Radio.LTE: LteCarrier, Radio.NR: NrCarrier}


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
    GREEDY_MU_MIMO = "greedy-mu-mimo"

    @property
    def is_baseline(self) -> bool:
        return not self.endswith("lrt")


class Receiver(StrEnum):
    MMSE = "mmse"
    SIC = "sic"


class Control(StrEnum):
    FRACTIONAL = "fractional"
    PRICED = "priced"


class Traffic(StrEnum):
    FULL_BUFFER = "full-buffer"
    FILE = "file"
    VOICE = "voice"
    VIDEO = "video"
    TCP = "tcp"


def classes_of(label: str) -> list[Traffic]:
    """Of a user's bearers, from `voice` or `voice+tcp`."""
    return [Traffic(name) for name in label.split("+")]


class Tenant(NamedTuple):
    """A slice. Each user joins, in turn, one of the slices that take its first class."""

    share: SliceShare
    classes: tuple[Traffic, ...]

    def takes(self, label: str) -> bool:
        return classes_of(label)[0] in self.classes


def _option(default: Any, text: str, least: float | None = None, most: float = 0) -> Any:
    return field(default=default, metadata={"text": text, "least": least, "most": most})


@dataclass(frozen=True)
class Settings:
    scenario: Scenario = _option(  # noqa: RUF009
        Scenario.UMI, "umi-paper has no PRACH, headers or control channel limits."
    )
    sites: int = _option(1, "Three-sector sites: 1, 7 or 19.")
    users_per_cell: int = _option(10, "On average.", 1, MOST_USERS_PER_CELL)
    ttis: int = _option(1000, "TTIs that are measured. In NR, slots of every kind.", 1, 10**7)
    warm_up_ttis: int = _option(150, "TTIs before those.", 0, 10**6)
    seed: int = _option(1, "Equal seeds repeat a run.", 0, 2**32)
    scheduler: Scheduler = Scheduler.REFINED_LRT
    receiver: Receiver = _option(Receiver.MMSE, "Both reject interference.")  # noqa: RUF009
    max_users_per_rb: int = _option(2, "Most users that share an RB.", 1, limits.MAX_USERS_PER_RB)
    max_mcs: int = _option(28, "Up to 20, or 16 in NR, needs no 64QAM.", 0, 28)
    traffic: Traffic = _option(Traffic.FULL_BUFFER, "Of every user.")  # noqa: RUF009
    mix: str | None = _option(
        None,
        "Each cell's users, as in voice=40,video=2,full-buffer=10; voice+tcp=10 gives each"
        " two bearers. It replaces --traffic and --users-per-cell.",
    )
    file_load_kbps: float = _option(500.0, "What each file user offers.", 0, 10**5)
    video_kbps: float = _option(1000.0, "What each video user offers and is guaranteed.", 1, 10**5)
    slices: str | None = _option(
        None,
        "Least[-greatest] percent of the RBs for each slice, and its classes if not all, as in"
        " 30,70 or 20-50:voice+video,50:full-buffer. With a d, as in 30d, its unused share stays"
        " idle.",
    )
    fairness: float = _option(
        1.0, "0 maximises throughput, 1 is proportional, more tends to max-min.", 0, MOST_FAIRNESS
    )
    interference_limit_db: float | None = _option(
        None, "Most that a cell causes at each of two neighbours, over their noise.", -50, 50
    )
    csi_delay_ttis: int = _option(6, "Least age of a sounding when its grants are used.", 1, 200)
    covariance_ttis: int = _option(20, "Uplink TTIs over which interference is averaged.", 1, 10**4)
    perfect_knowledge: bool = _option(
        False, "Blocks meet just the channels and interference that the request held."
    )
    outer_loop: bool = _option(True, "Correct each user's SINR by its block errors.")
    join_retransmissions: bool = _option(True, "Let new data share a retransmission's RBs.")
    time_budget_us: int = _option(
        0, "Of each request. 0: none; with one, runs do not repeat exactly.", 0, 2**32 - 1
    )
    file_bytes: int = _option(25_000, "The size of a file.", 20, 10**8)
    perfect_buffers: bool = _option(
        False, "The eNB hears every true buffer in every TTI, as late as it hears reports."
    )
    rbs: int = _option(
        50, "Of the carrier: 6, 15, 25, 50, 75 or 100. In NR 51, the default, to 273."
    )
    antennas: int = _option(4, "Of each cell.", 1, limits.MAX_RX_ANTENNAS)
    power_control: Control = _option(  # noqa: RUF009
        Control.FRACTIONAL, "priced weighs each user's gain against its harm to other cells."
    )
    p0_dbm: float = _option(-85.0, "Fractional control's power in one RB.", *P0_RANGE_DBM)
    alpha: float = _option(0.8, "The share of the path loss that it makes up for.", 0, 1)
    priced_share: float = _option(
        1.0, "Of the cells, under priced control. The rest stay fractional and silent.", 0, 1
    )
    power_error_db: float = _option(0.0, "UEs start this far above their power.", -30, 30)
    sounding_errors: bool = _option(False, "Estimates have the errors that their power implies.")
    radio: Radio = _option(Radio.LTE, "nr is a TDD carrier at 30 kHz.")  # noqa: RUF009
    bandwidth_mhz: float | None = _option(
        None, "In place of --rbs: 1.4 to 20, or in NR 20 to 100.", 1, 100
    )
    # The service's options, for the paper's second and third tables.
    max_new_grants: int = 0
    pool_size: int = 0
    preselection_rule: int = 0

    def __post_init__(self) -> None:
        for each in fields(self):
            object.__setattr__(self, each.name, _valid(each, getattr(self, each.name)))
        if self.sites not in SITES:
            raise ValueError(f"sites: {self.sites}, expected 1, 7 or 19")
        object.__setattr__(self, "rbs", self._carrier_rbs())
        if self.radio == Radio.NR and self.csi_delay_ttis <= (k2 := NrCarrier.grant_delay_ttis):
            raise ValueError(
                f"csi_delay_ttis: {self.csi_delay_ttis}, expected more than the {k2} slots"
                " from a grant to its PUSCH"
            )
        tenants, classes = self.tenants, self.users_by_class
        for kind in classes if tenants else ():
            if not any(tenant.takes(kind) for tenant in tenants):
                raise ValueError(f"slices: {self.slices!r} has no slice for the {kind} users")

    def _carrier_rbs(self) -> int:
        by_mhz = {hz / 1e6: rbs for rbs, hz in _CARRIERS[self.radio].bandwidths_hz.items()}
        mhz, is_default = self.bandwidth_mhz, self.rbs == Settings.rbs
        if mhz is None:
            if is_default and self.radio == Radio.NR:
                return min(by_mhz.values())
            if self.rbs not in by_mhz.values():
                raise ValueError(f"rbs: {self.rbs}, expected {_one_of(by_mhz.values())}")
            return self.rbs
        if mhz not in by_mhz:
            raise ValueError(f"bandwidth_mhz: {mhz:g}, expected {_one_of(by_mhz)}")
        if not is_default and self.rbs != by_mhz[mhz]:
            raise ValueError(f"rbs: {self.rbs}, but {mhz:g} MHz has {by_mhz[mhz]}")
        return by_mhz[mhz]

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self:
        for name in options.keys() - OPTIONS.keys():
            raise TypeError(f"{name}: no such option{_hint(name, list(OPTIONS))}")
        return cls(**{OPTIONS[name].name: value for name, value in options.items()})

    @property
    def carrier(self) -> Carrier:
        return _CARRIERS[self.radio](self.rbs, self.antennas)

    @property
    def rbs_per_estimate(self) -> int:
        return 1 if self.perfect_knowledge else self.carrier.rbs_per_estimate

    @property
    def has_overheads(self) -> bool:
        return self.scenario == Scenario.UMI

    @property
    def traffic_classes(self) -> list[Traffic]:
        """Those that some user has."""
        return list(dict.fromkeys(k for label in self.users_by_class for k in classes_of(label)))

    @property
    def users_by_class(self) -> dict[str, int]:
        """In each cell. Users with several bearers are under a label such as `voice+tcp`."""
        if self.mix is None:
            return {self.traffic: self.users_per_cell}
        counts = {}
        for part in self.mix.split(","):
            if not (match := re.fullmatch(r"\s*([\w+-]+)\s*=\s*(\d{1,9})\s*", part)):
                raise ValueError(f"mix: {part!r}, expected CLASS=USERS, as in voice=40")
            kinds = [choice("mix", Traffic, name) for name in match[1].split("+")]
            if len(kinds) > min(len(set(kinds)), _MOST_BEARERS):
                raise ValueError(f"mix: {part!r}, expected up to {_MOST_BEARERS} different classes")
            if (label := "+".join(kinds)) in counts:
                raise ValueError(f"mix: {label} is given twice")
            counts[label] = int(match[2])
        require("mix: the users of a cell", sum(counts.values()), 1, MOST_USERS_PER_CELL)
        return {kind: count for kind, count in counts.items() if count}

    @property
    def tenants(self) -> list[Tenant]:
        """Their ids count from 1."""
        tenants = [] if self.slices is None else list(map(_tenant, self.slices.split(",")))
        require("slices: their number", len(tenants), 0, limits.MAX_SLICES)
        total = round(100 * sum(tenant.share.least for tenant in tenants), 6)
        require("slices: the sum of the least shares", total, 0, 100)
        return tenants


def option_name(setting: Field[Any]) -> str:
    return "warm_up" if setting.name == "warm_up_ttis" else setting.name


OPTIONS = {option_name(each): each for each in fields(Settings) if each.metadata}


def choice(name: str, kind: Any, value: object) -> Any:
    """A member of the enumeration, in any case."""
    names = [str(member) for member in kind]
    if not isinstance(value, str) or value.lower() not in names:
        raise ValueError(f"{name}: {value!r}, expected one of {', '.join(names)}")
    return kind(value.lower())


def _one_of(values: Iterable[float]) -> str:
    *others, last = (f"{value:g}" for value in values)
    return f"{', '.join(others)} or {last}"


def _hint(word: str, known: list[str]) -> str:
    close = get_close_matches(word.lower(), known, n=1)
    return f"; did you mean {close[0]}?" if close else f"; there are {', '.join(known)}"


def _valid(setting: Field[Any], value: Any) -> Any:
    name, default = option_name(setting), setting.default
    if value is None and default is None:
        return None
    if isinstance(default, StrEnum):
        return choice(name, type(default), value)
    if setting.type is bool:
        if not isinstance(value, bool | np.bool_):
            raise TypeError(f"{name}: {value!r}, expected True or False")
        return bool(value)
    if setting.type == str | None:
        return _as_text(name, value)
    least, most = setting.metadata.get("least"), setting.metadata.get("most", 0)
    if setting.type is int:
        require_integer(name, value, least or 0, most or 2**32)
        return int(value)
    require(name, value, least or 0, most)
    return float(value)


def _as_text(name: str, value: object) -> str:
    """In Python a mix may be a mapping, and slices a list."""
    if name == "mix" and isinstance(value, Mapping):
        return ",".join(f"{kind}={count}" for kind, count in value.items())
    if name == "slices" and isinstance(value, list | tuple):
        return ",".join(map(str, value))
    if not isinstance(value, str):
        raise TypeError(f"{name}: {value!r}, expected text")
    return value


def _tenant(text: str) -> Tenant:
    number = r"(\d+(?:\.\d+)?)%?"
    match = re.fullmatch(rf"\s*{number}(?:-{number})?(d)?(?::([\w+-]+))?\s*", text)
    if not match or not float(match[1]) <= float(match[2] or 100) <= 100:
        raise ValueError(
            f"slices: {text!r}, expected percentages as in 30, 30-50, 30d or 30:voice+video"
        )
    classes = tuple(choice("slices", Traffic, name) for name in (match[4] or "").split("+") if name)
    share = SliceShare(
        float(match[1]) / 100, float(match[2] or 100) / 100, dedicated=bool(match[3])
    )
    return Tenant(share, classes or tuple(Traffic))
