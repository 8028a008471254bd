from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Receiver(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    RECEIVER_UNSPECIFIED: _ClassVar[Receiver]
    RECEIVER_MMSE: _ClassVar[Receiver]
    RECEIVER_SIC: _ClassVar[Receiver]

class RateModel(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    RATE_MODEL_UNSPECIFIED: _ClassVar[RateModel]
    RATE_MODEL_LTE: _ClassVar[RateModel]
    RATE_MODEL_GAUSSIAN: _ClassVar[RateModel]

class McsTable(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    MCS_TABLE_UNSPECIFIED: _ClassVar[McsTable]
    MCS_TABLE_QAM64: _ClassVar[McsTable]
    MCS_TABLE_QAM256: _ClassVar[McsTable]

class Algorithm(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ALGORITHM_UNSPECIFIED: _ClassVar[Algorithm]
    ALGORITHM_REFINED_LRT: _ClassVar[Algorithm]
    ALGORITHM_LRT: _ClassVar[Algorithm]
    ALGORITHM_SEQUENTIAL_LRT: _ClassVar[Algorithm]

class PreselectionRule(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    PRESELECTION_RULE_UNSPECIFIED: _ClassVar[PreselectionRule]
    PRESELECTION_RULE_TOP_RATE: _ClassVar[PreselectionRule]
    PRESELECTION_RULE_GREEDY_SINGLE_USER: _ClassVar[PreselectionRule]
    PRESELECTION_RULE_GREEDY_MMSE: _ClassVar[PreselectionRule]
    PRESELECTION_RULE_GREEDY_SIC: _ClassVar[PreselectionRule]

class Reason(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    REASON_UNSPECIFIED: _ClassVar[Reason]
    REASON_OUTBID: _ClassVar[Reason]
    REASON_EMPTY_BUFFER: _ClassVar[Reason]
    REASON_ZERO_WEIGHT: _ClassVar[Reason]
    REASON_NO_CHANNEL_ESTIMATE: _ClassVar[Reason]
    REASON_SINR_TOO_LOW: _ClassVar[Reason]
    REASON_PDCCH_BLOCKED: _ClassVar[Reason]
    REASON_INTERFERENCE_LIMIT: _ClassVar[Reason]
    REASON_NOT_PRESELECTED: _ClassVar[Reason]
    REASON_RETRANSMISSION_BLOCKED: _ClassVar[Reason]
    REASON_NO_FREE_RBS: _ClassVar[Reason]
    REASON_SLICE_FULL: _ClassVar[Reason]
RECEIVER_UNSPECIFIED: Receiver
RECEIVER_MMSE: Receiver
RECEIVER_SIC: Receiver
RATE_MODEL_UNSPECIFIED: RateModel
RATE_MODEL_LTE: RateModel
RATE_MODEL_GAUSSIAN: RateModel
MCS_TABLE_UNSPECIFIED: McsTable
MCS_TABLE_QAM64: McsTable
MCS_TABLE_QAM256: McsTable
ALGORITHM_UNSPECIFIED: Algorithm
ALGORITHM_REFINED_LRT: Algorithm
ALGORITHM_LRT: Algorithm
ALGORITHM_SEQUENTIAL_LRT: Algorithm
PRESELECTION_RULE_UNSPECIFIED: PreselectionRule
PRESELECTION_RULE_TOP_RATE: PreselectionRule
PRESELECTION_RULE_GREEDY_SINGLE_USER: PreselectionRule
PRESELECTION_RULE_GREEDY_MMSE: PreselectionRule
PRESELECTION_RULE_GREEDY_SIC: PreselectionRule
REASON_UNSPECIFIED: Reason
REASON_OUTBID: Reason
REASON_EMPTY_BUFFER: Reason
REASON_ZERO_WEIGHT: Reason
REASON_NO_CHANNEL_ESTIMATE: Reason
REASON_SINR_TOO_LOW: Reason
REASON_PDCCH_BLOCKED: Reason
REASON_INTERFERENCE_LIMIT: Reason
REASON_NOT_PRESELECTED: Reason
REASON_RETRANSMISSION_BLOCKED: Reason
REASON_NO_FREE_RBS: Reason
REASON_SLICE_FULL: Reason

class ScheduleRequest(_message.Message):
    __slots__ = ("cell_id", "tti", "cell", "users", "interference_limits", "control_channel", "options", "slices")
    CELL_ID_FIELD_NUMBER: _ClassVar[int]
    TTI_FIELD_NUMBER: _ClassVar[int]
    CELL_FIELD_NUMBER: _ClassVar[int]
    USERS_FIELD_NUMBER: _ClassVar[int]
    INTERFERENCE_LIMITS_FIELD_NUMBER: _ClassVar[int]
    CONTROL_CHANNEL_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    SLICES_FIELD_NUMBER: _ClassVar[int]
    cell_id: str
    tti: int
    cell: Cell
    users: _containers.RepeatedCompositeFieldContainer[User]
    interference_limits: _containers.RepeatedCompositeFieldContainer[InterferenceLimit]
    control_channel: ControlChannel
    options: Options
    slices: _containers.RepeatedCompositeFieldContainer[Slice]
    def __init__(self, cell_id: _Optional[str] = ..., tti: _Optional[int] = ..., cell: _Optional[_Union[Cell, _Mapping]] = ..., users: _Optional[_Iterable[_Union[User, _Mapping]]] = ..., interference_limits: _Optional[_Iterable[_Union[InterferenceLimit, _Mapping]]] = ..., control_channel: _Optional[_Union[ControlChannel, _Mapping]] = ..., options: _Optional[_Union[Options, _Mapping]] = ..., slices: _Optional[_Iterable[_Union[Slice, _Mapping]]] = ...) -> None: ...

class RbRange(_message.Message):
    __slots__ = ("start", "count")
    START_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    start: int
    count: int
    def __init__(self, start: _Optional[int] = ..., count: _Optional[int] = ...) -> None: ...

class ComplexArray(_message.Message):
    __slots__ = ("packed", "values")
    PACKED_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    packed: bytes
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, packed: _Optional[bytes] = ..., values: _Optional[_Iterable[float]] = ...) -> None: ...

class Cell(_message.Message):
    __slots__ = ("num_rbs", "num_rx_antennas", "receiver", "max_users_per_rb", "noise_dbm", "noise_covariance", "reserved_rbs", "sounding_subframe", "rate_model", "mcs_thresholds_db", "allow_any_width", "nr", "rbs_per_estimate")
    NUM_RBS_FIELD_NUMBER: _ClassVar[int]
    NUM_RX_ANTENNAS_FIELD_NUMBER: _ClassVar[int]
    RECEIVER_FIELD_NUMBER: _ClassVar[int]
    MAX_USERS_PER_RB_FIELD_NUMBER: _ClassVar[int]
    NOISE_DBM_FIELD_NUMBER: _ClassVar[int]
    NOISE_COVARIANCE_FIELD_NUMBER: _ClassVar[int]
    RESERVED_RBS_FIELD_NUMBER: _ClassVar[int]
    SOUNDING_SUBFRAME_FIELD_NUMBER: _ClassVar[int]
    RATE_MODEL_FIELD_NUMBER: _ClassVar[int]
    MCS_THRESHOLDS_DB_FIELD_NUMBER: _ClassVar[int]
    ALLOW_ANY_WIDTH_FIELD_NUMBER: _ClassVar[int]
    NR_FIELD_NUMBER: _ClassVar[int]
    RBS_PER_ESTIMATE_FIELD_NUMBER: _ClassVar[int]
    num_rbs: int
    num_rx_antennas: int
    receiver: Receiver
    max_users_per_rb: int
    noise_dbm: _containers.RepeatedScalarFieldContainer[float]
    noise_covariance: ComplexArray
    reserved_rbs: _containers.RepeatedCompositeFieldContainer[RbRange]
    sounding_subframe: bool
    rate_model: RateModel
    mcs_thresholds_db: _containers.RepeatedScalarFieldContainer[float]
    allow_any_width: bool
    nr: Nr
    rbs_per_estimate: int
    def __init__(self, num_rbs: _Optional[int] = ..., num_rx_antennas: _Optional[int] = ..., receiver: _Optional[_Union[Receiver, str]] = ..., max_users_per_rb: _Optional[int] = ..., noise_dbm: _Optional[_Iterable[float]] = ..., noise_covariance: _Optional[_Union[ComplexArray, _Mapping]] = ..., reserved_rbs: _Optional[_Iterable[_Union[RbRange, _Mapping]]] = ..., sounding_subframe: _Optional[bool] = ..., rate_model: _Optional[_Union[RateModel, str]] = ..., mcs_thresholds_db: _Optional[_Iterable[float]] = ..., allow_any_width: _Optional[bool] = ..., nr: _Optional[_Union[Nr, _Mapping]] = ..., rbs_per_estimate: _Optional[int] = ...) -> None: ...

class Nr(_message.Message):
    __slots__ = ("num_symbols", "num_dmrs_symbols", "transform_precoding", "qam256_thresholds_db")
    NUM_SYMBOLS_FIELD_NUMBER: _ClassVar[int]
    NUM_DMRS_SYMBOLS_FIELD_NUMBER: _ClassVar[int]
    TRANSFORM_PRECODING_FIELD_NUMBER: _ClassVar[int]
    QAM256_THRESHOLDS_DB_FIELD_NUMBER: _ClassVar[int]
    num_symbols: int
    num_dmrs_symbols: int
    transform_precoding: bool
    qam256_thresholds_db: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, num_symbols: _Optional[int] = ..., num_dmrs_symbols: _Optional[int] = ..., transform_precoding: _Optional[bool] = ..., qam256_thresholds_db: _Optional[_Iterable[float]] = ...) -> None: ...

class User(_message.Message):
    __slots__ = ("rnti", "weight", "buffer_bytes", "channel", "rb_snr_db", "num_tx_antennas", "max_power_dbm", "max_rb_power_dbm", "sinr_offset_db", "max_mcs", "ue_category", "exclusion_group", "search_space", "retransmission", "queues", "slice_id", "min_served_bytes", "max_rbs", "barred_rbs", "uci_weighted_bits", "mcs_table")
    RNTI_FIELD_NUMBER: _ClassVar[int]
    WEIGHT_FIELD_NUMBER: _ClassVar[int]
    BUFFER_BYTES_FIELD_NUMBER: _ClassVar[int]
    CHANNEL_FIELD_NUMBER: _ClassVar[int]
    RB_SNR_DB_FIELD_NUMBER: _ClassVar[int]
    NUM_TX_ANTENNAS_FIELD_NUMBER: _ClassVar[int]
    MAX_POWER_DBM_FIELD_NUMBER: _ClassVar[int]
    MAX_RB_POWER_DBM_FIELD_NUMBER: _ClassVar[int]
    SINR_OFFSET_DB_FIELD_NUMBER: _ClassVar[int]
    MAX_MCS_FIELD_NUMBER: _ClassVar[int]
    UE_CATEGORY_FIELD_NUMBER: _ClassVar[int]
    EXCLUSION_GROUP_FIELD_NUMBER: _ClassVar[int]
    SEARCH_SPACE_FIELD_NUMBER: _ClassVar[int]
    RETRANSMISSION_FIELD_NUMBER: _ClassVar[int]
    QUEUES_FIELD_NUMBER: _ClassVar[int]
    SLICE_ID_FIELD_NUMBER: _ClassVar[int]
    MIN_SERVED_BYTES_FIELD_NUMBER: _ClassVar[int]
    MAX_RBS_FIELD_NUMBER: _ClassVar[int]
    BARRED_RBS_FIELD_NUMBER: _ClassVar[int]
    UCI_WEIGHTED_BITS_FIELD_NUMBER: _ClassVar[int]
    MCS_TABLE_FIELD_NUMBER: _ClassVar[int]
    rnti: int
    weight: float
    buffer_bytes: int
    channel: ComplexArray
    rb_snr_db: _containers.RepeatedScalarFieldContainer[float]
    num_tx_antennas: int
    max_power_dbm: float
    max_rb_power_dbm: float
    sinr_offset_db: float
    max_mcs: int
    ue_category: int
    exclusion_group: int
    search_space: SearchSpace
    retransmission: Retransmission
    queues: _containers.RepeatedCompositeFieldContainer[Queue]
    slice_id: int
    min_served_bytes: int
    max_rbs: int
    barred_rbs: _containers.RepeatedCompositeFieldContainer[RbRange]
    uci_weighted_bits: int
    mcs_table: McsTable
    def __init__(self, rnti: _Optional[int] = ..., weight: _Optional[float] = ..., buffer_bytes: _Optional[int] = ..., channel: _Optional[_Union[ComplexArray, _Mapping]] = ..., rb_snr_db: _Optional[_Iterable[float]] = ..., num_tx_antennas: _Optional[int] = ..., max_power_dbm: _Optional[float] = ..., max_rb_power_dbm: _Optional[float] = ..., sinr_offset_db: _Optional[float] = ..., max_mcs: _Optional[int] = ..., ue_category: _Optional[int] = ..., exclusion_group: _Optional[int] = ..., search_space: _Optional[_Union[SearchSpace, _Mapping]] = ..., retransmission: _Optional[_Union[Retransmission, _Mapping]] = ..., queues: _Optional[_Iterable[_Union[Queue, _Mapping]]] = ..., slice_id: _Optional[int] = ..., min_served_bytes: _Optional[int] = ..., max_rbs: _Optional[int] = ..., barred_rbs: _Optional[_Iterable[_Union[RbRange, _Mapping]]] = ..., uci_weighted_bits: _Optional[int] = ..., mcs_table: _Optional[_Union[McsTable, str]] = ...) -> None: ...

class Queue(_message.Message):
    __slots__ = ("bytes", "weight")
    BYTES_FIELD_NUMBER: _ClassVar[int]
    WEIGHT_FIELD_NUMBER: _ClassVar[int]
    bytes: int
    weight: float
    def __init__(self, bytes: _Optional[int] = ..., weight: _Optional[float] = ...) -> None: ...

class Slice(_message.Message):
    __slots__ = ("id", "max_rbs")
    ID_FIELD_NUMBER: _ClassVar[int]
    MAX_RBS_FIELD_NUMBER: _ClassVar[int]
    id: int
    max_rbs: int
    def __init__(self, id: _Optional[int] = ..., max_rbs: _Optional[int] = ...) -> None: ...

class Pdcch(_message.Message):
    __slots__ = ("first_cce", "aggregation_level")
    FIRST_CCE_FIELD_NUMBER: _ClassVar[int]
    AGGREGATION_LEVEL_FIELD_NUMBER: _ClassVar[int]
    first_cce: int
    aggregation_level: int
    def __init__(self, first_cce: _Optional[int] = ..., aggregation_level: _Optional[int] = ...) -> None: ...

class SearchSpace(_message.Message):
    __slots__ = ("candidates", "aggregation_level", "downlink_sinr_db")
    CANDIDATES_FIELD_NUMBER: _ClassVar[int]
    AGGREGATION_LEVEL_FIELD_NUMBER: _ClassVar[int]
    DOWNLINK_SINR_DB_FIELD_NUMBER: _ClassVar[int]
    candidates: _containers.RepeatedCompositeFieldContainer[Pdcch]
    aggregation_level: int
    downlink_sinr_db: float
    def __init__(self, candidates: _Optional[_Iterable[_Union[Pdcch, _Mapping]]] = ..., aggregation_level: _Optional[int] = ..., downlink_sinr_db: _Optional[float] = ...) -> None: ...

class ControlChannel(_message.Message):
    __slots__ = ("num_cces", "subframe", "occupied_cces", "use_common_search_space", "num_phich_groups", "occupied_phich", "coreset")
    NUM_CCES_FIELD_NUMBER: _ClassVar[int]
    SUBFRAME_FIELD_NUMBER: _ClassVar[int]
    OCCUPIED_CCES_FIELD_NUMBER: _ClassVar[int]
    USE_COMMON_SEARCH_SPACE_FIELD_NUMBER: _ClassVar[int]
    NUM_PHICH_GROUPS_FIELD_NUMBER: _ClassVar[int]
    OCCUPIED_PHICH_FIELD_NUMBER: _ClassVar[int]
    CORESET_FIELD_NUMBER: _ClassVar[int]
    num_cces: int
    subframe: int
    occupied_cces: _containers.RepeatedScalarFieldContainer[int]
    use_common_search_space: bool
    num_phich_groups: int
    occupied_phich: _containers.RepeatedCompositeFieldContainer[PhichUse]
    coreset: Coreset
    def __init__(self, num_cces: _Optional[int] = ..., subframe: _Optional[int] = ..., occupied_cces: _Optional[_Iterable[int]] = ..., use_common_search_space: _Optional[bool] = ..., num_phich_groups: _Optional[int] = ..., occupied_phich: _Optional[_Iterable[_Union[PhichUse, _Mapping]]] = ..., coreset: _Optional[_Union[Coreset, _Mapping]] = ...) -> None: ...

class Coreset(_message.Message):
    __slots__ = ("id", "slot", "num_candidates")
    ID_FIELD_NUMBER: _ClassVar[int]
    SLOT_FIELD_NUMBER: _ClassVar[int]
    NUM_CANDIDATES_FIELD_NUMBER: _ClassVar[int]
    id: int
    slot: int
    num_candidates: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, id: _Optional[int] = ..., slot: _Optional[int] = ..., num_candidates: _Optional[_Iterable[int]] = ...) -> None: ...

class PhichUse(_message.Message):
    __slots__ = ("first_rb", "dmrs_cyclic_shift")
    FIRST_RB_FIELD_NUMBER: _ClassVar[int]
    DMRS_CYCLIC_SHIFT_FIELD_NUMBER: _ClassVar[int]
    first_rb: int
    dmrs_cyclic_shift: int
    def __init__(self, first_rb: _Optional[int] = ..., dmrs_cyclic_shift: _Optional[int] = ...) -> None: ...

class Retransmission(_message.Message):
    __slots__ = ("rbs", "mcs", "tx_antenna", "dmrs_cyclic_shift", "needs_pdcch", "min_sinr_db")
    RBS_FIELD_NUMBER: _ClassVar[int]
    MCS_FIELD_NUMBER: _ClassVar[int]
    TX_ANTENNA_FIELD_NUMBER: _ClassVar[int]
    DMRS_CYCLIC_SHIFT_FIELD_NUMBER: _ClassVar[int]
    NEEDS_PDCCH_FIELD_NUMBER: _ClassVar[int]
    MIN_SINR_DB_FIELD_NUMBER: _ClassVar[int]
    rbs: RbRange
    mcs: int
    tx_antenna: int
    dmrs_cyclic_shift: int
    needs_pdcch: bool
    min_sinr_db: float
    def __init__(self, rbs: _Optional[_Union[RbRange, _Mapping]] = ..., mcs: _Optional[int] = ..., tx_antenna: _Optional[int] = ..., dmrs_cyclic_shift: _Optional[int] = ..., needs_pdcch: _Optional[bool] = ..., min_sinr_db: _Optional[float] = ...) -> None: ...

class InterferenceLimit(_message.Message):
    __slots__ = ("name", "rbs", "limit_dbm", "path_gain_db")
    class PathGainDbEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: int
        value: float
        def __init__(self, key: _Optional[int] = ..., value: _Optional[float] = ...) -> None: ...
    NAME_FIELD_NUMBER: _ClassVar[int]
    RBS_FIELD_NUMBER: _ClassVar[int]
    LIMIT_DBM_FIELD_NUMBER: _ClassVar[int]
    PATH_GAIN_DB_FIELD_NUMBER: _ClassVar[int]
    name: str
    rbs: RbRange
    limit_dbm: float
    path_gain_db: _containers.ScalarMap[int, float]
    def __init__(self, name: _Optional[str] = ..., rbs: _Optional[_Union[RbRange, _Mapping]] = ..., limit_dbm: _Optional[float] = ..., path_gain_db: _Optional[_Mapping[int, float]] = ...) -> None: ...

class Options(_message.Message):
    __slots__ = ("algorithm", "skip_second_phase", "exhaustive_wide_search", "max_new_grants", "pool_size", "preselection_rule", "time_budget_us", "report_prices")
    ALGORITHM_FIELD_NUMBER: _ClassVar[int]
    SKIP_SECOND_PHASE_FIELD_NUMBER: _ClassVar[int]
    EXHAUSTIVE_WIDE_SEARCH_FIELD_NUMBER: _ClassVar[int]
    MAX_NEW_GRANTS_FIELD_NUMBER: _ClassVar[int]
    POOL_SIZE_FIELD_NUMBER: _ClassVar[int]
    PRESELECTION_RULE_FIELD_NUMBER: _ClassVar[int]
    TIME_BUDGET_US_FIELD_NUMBER: _ClassVar[int]
    REPORT_PRICES_FIELD_NUMBER: _ClassVar[int]
    algorithm: Algorithm
    skip_second_phase: bool
    exhaustive_wide_search: bool
    max_new_grants: int
    pool_size: int
    preselection_rule: PreselectionRule
    time_budget_us: int
    report_prices: bool
    def __init__(self, algorithm: _Optional[_Union[Algorithm, str]] = ..., skip_second_phase: _Optional[bool] = ..., exhaustive_wide_search: _Optional[bool] = ..., max_new_grants: _Optional[int] = ..., pool_size: _Optional[int] = ..., preselection_rule: _Optional[_Union[PreselectionRule, str]] = ..., time_budget_us: _Optional[int] = ..., report_prices: _Optional[bool] = ...) -> None: ...

class ScheduleResponse(_message.Message):
    __slots__ = ("cell_id", "tti", "grants", "unscheduled", "weighted_bits", "upper_bound", "interference", "stats", "slices", "prices")
    CELL_ID_FIELD_NUMBER: _ClassVar[int]
    TTI_FIELD_NUMBER: _ClassVar[int]
    GRANTS_FIELD_NUMBER: _ClassVar[int]
    UNSCHEDULED_FIELD_NUMBER: _ClassVar[int]
    WEIGHTED_BITS_FIELD_NUMBER: _ClassVar[int]
    UPPER_BOUND_FIELD_NUMBER: _ClassVar[int]
    INTERFERENCE_FIELD_NUMBER: _ClassVar[int]
    STATS_FIELD_NUMBER: _ClassVar[int]
    SLICES_FIELD_NUMBER: _ClassVar[int]
    PRICES_FIELD_NUMBER: _ClassVar[int]
    cell_id: str
    tti: int
    grants: _containers.RepeatedCompositeFieldContainer[Grant]
    unscheduled: _containers.RepeatedCompositeFieldContainer[Unscheduled]
    weighted_bits: float
    upper_bound: float
    interference: _containers.RepeatedCompositeFieldContainer[InterferenceUse]
    stats: Stats
    slices: _containers.RepeatedCompositeFieldContainer[SliceUse]
    prices: Prices
    def __init__(self, cell_id: _Optional[str] = ..., tti: _Optional[int] = ..., grants: _Optional[_Iterable[_Union[Grant, _Mapping]]] = ..., unscheduled: _Optional[_Iterable[_Union[Unscheduled, _Mapping]]] = ..., weighted_bits: _Optional[float] = ..., upper_bound: _Optional[float] = ..., interference: _Optional[_Iterable[_Union[InterferenceUse, _Mapping]]] = ..., stats: _Optional[_Union[Stats, _Mapping]] = ..., slices: _Optional[_Iterable[_Union[SliceUse, _Mapping]]] = ..., prices: _Optional[_Union[Prices, _Mapping]] = ...) -> None: ...

class Grant(_message.Message):
    __slots__ = ("rnti", "rbs", "riv", "mcs", "modulation_order", "tbs_bits", "served_bits", "tx_antenna", "pdcch", "dmrs_cyclic_shift", "co_scheduled_rntis", "decode_order", "power_dbm", "sinr_db", "is_retransmission", "dmrs_port")
    RNTI_FIELD_NUMBER: _ClassVar[int]
    RBS_FIELD_NUMBER: _ClassVar[int]
    RIV_FIELD_NUMBER: _ClassVar[int]
    MCS_FIELD_NUMBER: _ClassVar[int]
    MODULATION_ORDER_FIELD_NUMBER: _ClassVar[int]
    TBS_BITS_FIELD_NUMBER: _ClassVar[int]
    SERVED_BITS_FIELD_NUMBER: _ClassVar[int]
    TX_ANTENNA_FIELD_NUMBER: _ClassVar[int]
    PDCCH_FIELD_NUMBER: _ClassVar[int]
    DMRS_CYCLIC_SHIFT_FIELD_NUMBER: _ClassVar[int]
    CO_SCHEDULED_RNTIS_FIELD_NUMBER: _ClassVar[int]
    DECODE_ORDER_FIELD_NUMBER: _ClassVar[int]
    POWER_DBM_FIELD_NUMBER: _ClassVar[int]
    SINR_DB_FIELD_NUMBER: _ClassVar[int]
    IS_RETRANSMISSION_FIELD_NUMBER: _ClassVar[int]
    DMRS_PORT_FIELD_NUMBER: _ClassVar[int]
    rnti: int
    rbs: RbRange
    riv: int
    mcs: int
    modulation_order: int
    tbs_bits: int
    served_bits: float
    tx_antenna: int
    pdcch: Pdcch
    dmrs_cyclic_shift: int
    co_scheduled_rntis: _containers.RepeatedScalarFieldContainer[int]
    decode_order: int
    power_dbm: float
    sinr_db: float
    is_retransmission: bool
    dmrs_port: int
    def __init__(self, rnti: _Optional[int] = ..., rbs: _Optional[_Union[RbRange, _Mapping]] = ..., riv: _Optional[int] = ..., mcs: _Optional[int] = ..., modulation_order: _Optional[int] = ..., tbs_bits: _Optional[int] = ..., served_bits: _Optional[float] = ..., tx_antenna: _Optional[int] = ..., pdcch: _Optional[_Union[Pdcch, _Mapping]] = ..., dmrs_cyclic_shift: _Optional[int] = ..., co_scheduled_rntis: _Optional[_Iterable[int]] = ..., decode_order: _Optional[int] = ..., power_dbm: _Optional[float] = ..., sinr_db: _Optional[float] = ..., is_retransmission: _Optional[bool] = ..., dmrs_port: _Optional[int] = ...) -> None: ...

class Unscheduled(_message.Message):
    __slots__ = ("rnti", "reason")
    RNTI_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    rnti: int
    reason: Reason
    def __init__(self, rnti: _Optional[int] = ..., reason: _Optional[_Union[Reason, str]] = ...) -> None: ...

class InterferenceUse(_message.Message):
    __slots__ = ("name", "used")
    NAME_FIELD_NUMBER: _ClassVar[int]
    USED_FIELD_NUMBER: _ClassVar[int]
    name: str
    used: float
    def __init__(self, name: _Optional[str] = ..., used: _Optional[float] = ...) -> None: ...

class SliceUse(_message.Message):
    __slots__ = ("id", "used_rbs")
    ID_FIELD_NUMBER: _ClassVar[int]
    USED_RBS_FIELD_NUMBER: _ClassVar[int]
    id: int
    used_rbs: int
    def __init__(self, id: _Optional[int] = ..., used_rbs: _Optional[int] = ...) -> None: ...

class Prices(_message.Message):
    __slots__ = ("rb", "cce", "grant", "slice_rb", "interference_db")
    RB_FIELD_NUMBER: _ClassVar[int]
    CCE_FIELD_NUMBER: _ClassVar[int]
    GRANT_FIELD_NUMBER: _ClassVar[int]
    SLICE_RB_FIELD_NUMBER: _ClassVar[int]
    INTERFERENCE_DB_FIELD_NUMBER: _ClassVar[int]
    rb: float
    cce: float
    grant: float
    slice_rb: _containers.RepeatedScalarFieldContainer[float]
    interference_db: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, rb: _Optional[float] = ..., cce: _Optional[float] = ..., grant: _Optional[float] = ..., slice_rb: _Optional[_Iterable[float]] = ..., interference_db: _Optional[_Iterable[float]] = ...) -> None: ...

class Stats(_message.Message):
    __slots__ = ("compute_us", "metrics_computed", "metrics_total", "cut_short")
    COMPUTE_US_FIELD_NUMBER: _ClassVar[int]
    METRICS_COMPUTED_FIELD_NUMBER: _ClassVar[int]
    METRICS_TOTAL_FIELD_NUMBER: _ClassVar[int]
    CUT_SHORT_FIELD_NUMBER: _ClassVar[int]
    compute_us: int
    metrics_computed: int
    metrics_total: int
    cut_short: bool
    def __init__(self, compute_us: _Optional[int] = ..., metrics_computed: _Optional[int] = ..., metrics_total: _Optional[int] = ..., cut_short: _Optional[bool] = ...) -> None: ...

class ScheduleStreamRequest(_message.Message):
    __slots__ = ("requests",)
    REQUESTS_FIELD_NUMBER: _ClassVar[int]
    requests: _containers.RepeatedCompositeFieldContainer[ScheduleRequest]
    def __init__(self, requests: _Optional[_Iterable[_Union[ScheduleRequest, _Mapping]]] = ...) -> None: ...

class ScheduleStreamResponse(_message.Message):
    __slots__ = ("outcomes",)
    OUTCOMES_FIELD_NUMBER: _ClassVar[int]
    outcomes: _containers.RepeatedCompositeFieldContainer[Outcome]
    def __init__(self, outcomes: _Optional[_Iterable[_Union[Outcome, _Mapping]]] = ...) -> None: ...

class Outcome(_message.Message):
    __slots__ = ("response", "error")
    RESPONSE_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    response: ScheduleResponse
    error: Error
    def __init__(self, response: _Optional[_Union[ScheduleResponse, _Mapping]] = ..., error: _Optional[_Union[Error, _Mapping]] = ...) -> None: ...

class Error(_message.Message):
    __slots__ = ("code", "message")
    CODE_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    code: int
    message: str
    def __init__(self, code: _Optional[int] = ..., message: _Optional[str] = ...) -> None: ...
