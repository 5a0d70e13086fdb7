"""Find blunders by their studentised residuals: a flexible model hides them from the raw ones."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, fdtri

from modelgen.arrays import Flags, Floats, Integers
from modelgen.fitting.leverage import Examined

# The chances that a file with no blunder has a row suspected, and has one named.
_FALSE_SUSPICION, _FALSE_ALARM = 0.1, 0.002
# While blunders may still mask each other, this share of good rows is set aside with them.
_SET_ASIDE = 0.02
# Real noise has longer tails than a Gaussian's, so nothing within six sigma is called a blunder.
_LEAST_SURPRISE = 6.0**2
_WARY_ROUNDS, _ROUNDS_OF_APPEAL = 2, 8
# With this share of the readings to spare, no blunder can pull the fit far enough to mask another.
_NO_MASKING = 0.99


@dataclass
class BlunderSearch:
    """First set aside every doubtful row; then take back all but those that a clean fit cannot explain."""

    rounds: int = 0

    def kept(
        self,
        examined: list[Examined],
        kept: list[Flags],
        least_scales: list[float],
        by_mark: list[Integers | None],
    ) -> list[Flags]:
        """Return the rows to keep from now on. `least_scales` bound each set's weighted noise below."""
        count = sum(map(len, kept))
        surprises = [_surprises(part, least) for part, least in zip(examined, least_scales, strict=True)]
        freedoms = [part.redundancy[rows].sum() for part, rows in zip(examined, kept, strict=True)]

        def beyond(limits: list[Floats]) -> list[Flags]:
            return [
                s > limit[part.freedom] for s, limit, part in zip(surprises, limits, examined, strict=True)
            ]

        if sum(freedoms) > _NO_MASKING * sum(
            part.freedom[rows].sum() for part, rows in zip(examined, kept, strict=True)
        ):
            self.rounds = max(self.rounds, _WARY_ROUNDS + 1)
        suspected = beyond([_limits(_FALSE_SUSPICION / count)] * len(kept))
        if self.rounds or any((rows & new).any() for rows, new in zip(kept, suspected, strict=True)):
            self.rounds += 1
        wary = not self.finished
        flagged = beyond([_limits(_SET_ASIDE) if wary else _verdict(count, freedom) for freedom in freedoms])
        result = []
        for surprise, flags, before, marks in zip(surprises, flagged, kept, by_mark, strict=True):
            if wary:
                flags = flags & (surprise > np.quantile(surprise, 0.75))
            if marks is not None:
                flags = flags & (~before | _worst_of_its_mark(marks, surprise * before))
            result.append(~flags & (before | (self.rounds <= _WARY_ROUNDS + _ROUNDS_OF_APPEAL)))
        return result

    @property
    def finished(self) -> bool:
        return not 0 < self.rounds <= _WARY_ROUNDS


def suspects(part: Examined, count: int, least_scale: float) -> Flags:
    """Mark the rows of a fit that kept them all which look like blunders."""
    return _surprises(part, least_scale) > _verdict(count, part.redundancy.sum())[part.freedom]


def _surprises(part: Examined, least_scale: float) -> Floats:
    """Measure each row against the median, which blunders cannot inflate."""
    tested = part.freedom > 0
    medians = chdtri(np.arange(1, 8), 0.5)[part.freedom[tested] - 1]
    typical = float(np.median(part.surprise[tested] / medians)) if tested.any() else 1.0
    return part.surprise / max(typical, least_scale**2)


def _verdict(count: int, freedom: float) -> Floats:
    return np.maximum(_limits(_FALSE_ALARM / count, freedom), _LEAST_SURPRISE)


def _limits(chance: float, freedom: float = np.inf) -> Floats:
    """The surprise that a good row passes by this chance, for 0 to 6 components."""
    components = np.arange(1, 7)
    # A median is worth about half the rows of a mean.
    noise_freedom = float(np.clip(freedom / 2, 0.5, 1e6))
    return np.r_[np.inf, components * fdtri(components, noise_freedom, 1 - chance)]


def _worst_of_its_mark(marks: Integers, surprise: Floats) -> Flags:
    """One bad reading of a mark moves the mark, and makes its other readings look bad too."""
    worst = np.zeros(marks.max() + 2)
    np.maximum.at(worst, marks, surprise)
    return np.asarray((surprise >= 0.98 * worst[marks]) | (marks < 0))
