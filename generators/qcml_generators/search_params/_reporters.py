"""TMT and iTRAQ, from their reporter ions."""

from math import isnan, nan, sqrt

import numpy as np

from qcml_generators.search_params._batches import Batch, Floats
from qcml_generators.search_params._evidence import Binned, Evidence, z_score
from qcml_generators.search_params._resolution import ExactMasses

ITRAQ4, ITRAQ8 = "iTRAQ 4-plex", "iTRAQ 8-plex"
TMT2, TMT6, TMT10, TMTPRO = "TMT 2-plex", "TMT 6-plex", "TMT 10-plex", "TMTpro"
# The nominal m/z that tell a reagent from the smaller ones of its family, and the t that they must exceed.
_CHANNELS = {
    ITRAQ4: ([114, 115, 116, 117], 1.5),
    ITRAQ8: ([117, 118, 119, 121], 1.5),
    TMT2: ([126, 127], 2.0),
    TMT6: ([128, 129, 130, 131], 2.0),
}
_PRO_CHANNELS = [132, 133]
_CONTROLS = [111, 112, 120, 122, 123, 124, 125, 133, 134]
_BINS = np.arange(111, 135)
_LEAST_RATIO = 3
_LEAST_SPECTRA = 10
_LEAST_SHARE = 0.001
_SINGLE_CHANNEL_Z = 3.5
# Isotopic impurities put up to a tenth of a channel into the next one.
_LEAST_OF_NEIGHBOURS = 0.25

_SIX_PLEX_MZ = np.array([127.12476, 128.13443, 129.13147, 130.14114])
_TEN_PLEX_MZ = np.array([127.13108, 128.12811, 129.13779, 130.13482])
_NEARBY = 0.0316 + 0.00316  # From the middle of a doublet: five of its widths, and a half.
_EXACT = 0.0015
_LEAST_NEARBY = 30
_LEAST_EXACT_SHARE = 0.2
_LEAST_DOUBLETS = 2


class Reporters:
    def __init__(self, has_exact_mz: bool = True) -> None:
        self._masses = ExactMasses() if has_exact_mz else None
        self._spectra = 0
        self._has_ms3 = False
        # By nominal m/z.
        self._sums, self._seen = np.zeros((2, _BINS[-1] + 1))
        self._nearby, self._exact = np.zeros((2, len(_TEN_PLEX_MZ)))

    def add(self, batch: Batch, binned: Binned) -> None:
        self._spectra += len(batch)
        if self._masses:
            self._masses.add(batch)
        self._has_ms3 |= bool((batch.level == 3).any())
        shares = binned.shares(np.arange(len(batch)), _BINS)
        self._sums[_BINS] += shares.sum(axis=0)
        self._seen[_BINS] += (shares > 0).sum(axis=0)
        mz = batch.mz[(batch.mz > 127) & (batch.mz < 131), None]
        self._nearby += (np.abs(mz - (_SIX_PLEX_MZ + _TEN_PLEX_MZ) / 2) < _NEARBY).sum(axis=0)
        self._exact += (np.abs(mz - _TEN_PLEX_MZ) <= _EXACT).sum(axis=0)

    def evidence(self) -> list[Evidence]:
        controls = self._sums[_CONTROLS]
        statistics = {name: _welch_t(self._sums[bins], controls) for name, (bins, _) in _CHANNELS.items()}
        raised = {
            name for name, (bins, t) in _CHANNELS.items() if statistics[name] > t and self._is_strong(bins)
        }
        doublets = (self._nearby >= _LEAST_NEARBY) & (self._exact > _LEAST_EXACT_SHARE * self._nearby)
        statistics[TMT10] = float(doublets.sum())
        six_plex = self._sums[_CHANNELS[TMT6][0]].mean()
        statistics[TMTPRO] = float(self._sums[_PRO_CHANNELS].min() / six_plex) if six_plex else nan
        called = {ITRAQ8 if ITRAQ8 in raised else ITRAQ4} & raised | {self._tmt(raised, statistics)}
        return [Evidence(name, value, name in called) for name, value in statistics.items()]

    def _tmt(self, raised: set[str], statistics: dict[str, float]) -> str | None:
        is_six = TMT6 in raised or (TMT2 in raised and any(map(self._is_used, _CHANNELS[TMT6][0])))
        is_ten = (is_six or self._has_ms3) and statistics[TMT10] >= _LEAST_DOUBLETS
        if is_six or is_ten:
            return TMTPRO if statistics[TMTPRO] > _LEAST_OF_NEIGHBOURS else TMT10 if is_ten else TMT6
        return TMT2 if TMT2 in raised else None

    def _is_strong(self, bins: list[int]) -> bool:
        """The t-test alone passes any small excess that is even across the channels."""
        if self._masses and self._masses.rules_out(bins):
            return False
        floor = max(_LEAST_RATIO * self._sums[_CONTROLS].mean(), _LEAST_SHARE * self._spectra)
        return bool(self._sums[bins].mean() > floor and self._seen[bins].mean() >= _LEAST_SPECTRA)

    def _is_used(self, channel: int) -> bool:
        height = self._sums[channel]
        z = z_score(height, self._sums[_CONTROLS])
        is_tall = height > _LEAST_OF_NEIGHBOURS * self._sums[_CHANNELS[TMT2][0]].mean()
        return bool(is_tall and (z > _SINGLE_CHANNEL_Z or isnan(z)))


def _welch_t(first: Floats, second: Floats) -> float:
    error = sqrt(first.var(ddof=1) / len(first) + second.var(ddof=1) / len(second))
    excess = float(first.mean() - second.mean())
    if error:
        return excess / error
    return np.inf if excess > 0 else nan
