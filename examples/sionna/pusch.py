"""Sends NR grants through Sionna's PUSCH transmitter and receiver.

`PUSCHTransmitter` and `PUSCHReceiver` refuse users of different MCS. So each user has a transmitter
of its own, and the receiver is put together from `PUSCHReceiver`'s default blocks.
"""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from sionna.phy import nr
from sionna.phy.channel import ApplyOFDMChannel
from sionna.phy.mapping import Demapper
from sionna.phy.mimo import StreamManagement
from sionna.phy.ofdm import LMMSEEqualizer, PilotPattern, ResourceGrid

from ulsched.v1 import scheduler_pb2 as pb

SUBCARRIER_HZ = 30e3
SUBCARRIERS_PER_RB = 12
NUM_SYMBOLS = 14
LDPC_ITERATIONS = 20
#: Type 1 on two single symbols that carry no data, as the service assumes by default.
DMRS = {"length": 1, "additional_position": 1, "num_cdm_groups_without_data": 2}
#: QPSK in both tables, at a rate that Sionna encodes on any width.
STAND_IN_MCS = {pb.MCS_TABLE_QAM64: 5, pb.MCS_TABLE_QAM256: 3}

warnings.filterwarnings("ignore", "Effective coderate")  # Up to 0.95 is legal, and works.


def configure(grant: pb.Grant, table: pb.McsTable) -> nr.PUSCHConfig:
    """Fails unless Sionna finds the grant's modulation and block size too."""
    config = nr.PUSCHConfig(
        nr.CarrierConfig(subcarrier_spacing=SUBCARRIER_HZ / 1e3, n_size_grid=grant.rbs.count),
        nr.PUSCHDMRSConfig(dmrs_port_set=[grant.dmrs_port], **DMRS),
        nr.TBConfig(mcs_index=grant.mcs, mcs_table=2 if table == pb.MCS_TABLE_QAM256 else 1),
        n_rnti=grant.rnti,
    )
    order, tbs_bits = int(config.tb.num_bits_per_symbol), config.tb_size
    if (order, tbs_bits) != (grant.modulation_order, grant.tbs_bits):
        raise ValueError(f"Sionna has {tbs_bits} bits at order {order} for the grant\n{grant}")
    return config


def transmitter(config: nr.PUSCHConfig, table: pb.McsTable) -> nr.PUSCHTransmitter:
    """Sionna cannot repeat coded bits, so it refuses rates below 1/5, or 1/3 for long blocks.

    Such a user sends at another MCS, as the others on its RBs must still suffer it.
    """
    try:
        return nr.PUSCHTransmitter(config)
    except ValueError:
        if config.tb.target_coderate >= 1 / 3:
            raise
        config.tb.mcs_index = STAND_IN_MCS[table]
        return nr.PUSCHTransmitter(config)


def equalize(
    received: torch.Tensor, pilots: list[PilotPattern], known: torch.Tensor | None
) -> tuple[torch.Tensor, torch.Tensor]:
    """LMMSE symbols and their noise, each [block, user, 1, symbol]; LS unless `known`."""
    grid = ResourceGrid(
        NUM_SYMBOLS,
        received.shape[-1],
        SUBCARRIER_HZ,
        num_tx=len(pilots),
        pilot_pattern=PilotPattern(
            torch.cat([each.mask for each in pilots]), torch.cat([each.pilots for each in pilots])
        ),
    )
    noise = torch.tensor(1.0)
    if known is None:
        estimator = nr.PUSCHLSChannelEstimator(grid, *DMRS.values(), interpolation_type="lin")
        channel, error_variance = estimator(received, noise)
    else:
        channel, error_variance = known, torch.zeros(1)
    streams = StreamManagement(np.ones((1, len(pilots)), bool), 1)
    return LMMSEEqualizer(grid, streams)(received, channel, error_variance, noise)


def send(
    grants: Sequence[pb.Grant],
    tables: Sequence[pb.McsTable],
    gains: np.ndarray,
    num_blocks: int,
    *,
    exact: bool,
) -> Iterator[float | None]:
    """For each grant of one chunk, the share of failed blocks; None if Sionna cannot encode it.

    `gains` [grant, subcarrier of the carrier, antenna] are amplitudes for 1 mW in an RB, over that
    of the noise. With `exact` the receiver knows them.
    """
    configs = [configure(*each) for each in zip(grants, tables, strict=True)]
    transmitters = [transmitter(*each) for each in zip(configs, tables, strict=True)]
    signals, blocks = zip(*(each(num_blocks) for each in transmitters), strict=True)

    rbs = grants[0].rbs
    rb_power_mw = np.array([10 ** (grant.power_dbm / 10) / rbs.count for grant in grants])
    gains = gains[:, rbs.start * SUBCARRIERS_PER_RB : (rbs.start + rbs.count) * SUBCARRIERS_PER_RB]
    channel = torch.tensor(np.einsum("u,usa->aus", rb_power_mw**0.5, gains), dtype=torch.complex64)
    # Sionna's axes: block, receiver, antenna, user, its antenna, symbol, subcarrier.
    channel = channel[:, :, None, None].expand(num_blocks, 1, -1, -1, 1, NUM_SYMBOLS, -1)
    received = ApplyOFDMChannel()(torch.cat(signals, dim=1), channel, 1.0)

    pilots = [each.pilot_pattern for each in transmitters]
    symbols, noise = equalize(received, pilots, channel if exact else None)
    for user, grant in enumerate(grants):
        if configs[user].tb.mcs_index != grant.mcs:
            yield None
            continue
        demapper = Demapper("maxlog", "qam", grant.modulation_order)
        decoder = nr.TBDecoder(transmitters[user]._tb_encoder, num_bp_iter=LDPC_ITERATIONS)
        bits, _ = decoder(demapper(symbols[:, user], noise[:, user]))
        yield (bits != blocks[user]).any(dim=-1).float().mean().item()
