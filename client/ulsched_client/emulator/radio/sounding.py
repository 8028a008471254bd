"""The eNBs' late view of channels and interference."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ulsched_client.emulator.radio.deployment import Deployment

_PRIOR_TTIS = 2  # What the first guess of the covariance is worth.
_PILOT_GAIN = 12  # An estimate for one RB gathers the energy of its subcarriers in one symbol.


class Sounding(NamedTuple):
    """Each entry on the second axis stands for `rbs_per_estimate` RBs."""

    tti: int
    channels: np.ndarray  # [user, rb, antenna], complex64.
    covariance_mw: np.ndarray  # [cell, rb, antenna, antenna], complex64.


class Sounder:
    """`rb_power_dbm` is the UEs' own array, by user, which their commands change."""

    def __init__(
        self, deployment: Deployment, rb_power_dbm: np.ndarray, rng: np.random.Generator
    ) -> None:
        self._carrier = carrier = deployment.carrier
        self._rb_power_dbm, self._rng = rb_power_dbm, rng
        self._deployment, self._network = deployment, deployment.network
        self._settings = deployment.settings
        level_mw = expected_interference_mw(deployment)[:, None, None, None] + carrier.noise_mw
        white = np.tile(np.eye(carrier.num_antennas), (carrier.num_rbs, 1, 1))
        self._covariance_mw = (level_mw * white).astype(np.complex64)
        self._soundings = deque([self._sound(-self._settings.csi_delay_ttis)])

    def _sound(self, tti: int) -> Sounding:
        channels = self._network.serving_channels(tti)
        if self._settings.sounding_errors and not self._settings.perfect_knowledge:
            channels += self._errors(channels.shape)
        if (size := self._settings.rbs_per_estimate) == 1:
            return Sounding(tti, channels, self._covariance_mw.copy())
        # A mean over a group would cancel paths, so a channel is that of its middle RB.
        firsts = np.arange(0, self._carrier.num_rbs, size)
        counts = np.diff(firsts, append=self._carrier.num_rbs)
        sums_mw = np.add.reduceat(self._covariance_mw, firsts, axis=1)
        means_mw = sums_mw / counts[:, None, None].astype(np.float32)
        return Sounding(tti, channels[:, firsts + counts // 2], means_mw)

    def _errors(self, shape: tuple[int, ...]) -> np.ndarray:
        """A UE sounds the whole band at its PUSCH's power, under the PUSCH's mean interference."""
        noise_mw = np.einsum("craa->cra", self._covariance_mw.real)[self._network.serving]
        pilot_mw = _PILOT_GAIN * self._deployment.usual_mw(
            self._rb_power_dbm, self._carrier.pusch_rbs
        )
        draws = self._rng.standard_normal((*shape, 2)) @ [1, 1j]
        return draws * np.sqrt(noise_mw / (2 * pilot_mw[:, None, None]))

    def measure(self, tti: int, covariance_mw: np.ndarray) -> None:
        measured = tti // self._carrier.period_ttis + 1
        share = 1 / min(self._settings.covariance_ttis, measured + _PRIOR_TTIS)
        self._covariance_mw *= 1 - share
        self._covariance_mw += share * covariance_mw

    def listen(self, tti: int) -> None:
        """At the end of every TTI."""
        if self._carrier.is_sounding(tti) and not self._settings.perfect_knowledge:
            self._soundings.append(self._sound(tti))

    def latest(self, tti: int) -> Sounding:
        """The newest sounding that is old enough to schedule this TTI from."""
        if self._settings.perfect_knowledge:
            return self._sound(tti)
        soundings = self._soundings
        while len(soundings) > 1 and soundings[1].tti + self._settings.csi_delay_ttis <= tti:
            soundings.popleft()
        return soundings[0]


def expected_interference_mw(deployment: Deployment) -> np.ndarray:
    """[cell], in one RB, if every cell shared its band equally."""
    network = deployment.network
    users = np.arange(network.num_users)
    share = 1 / np.bincount(network.serving)[network.serving]
    power_mw = deployment.usual_mw(deployment.rb_power_dbm, share * deployment.carrier.num_rbs)
    caused = (share * power_mw)[:, None] * network.gain
    caused[users, network.serving] = 0
    return caused.sum(axis=0)
