"""The build-up rate of each stretch between blows and stops."""

import numpy as np

from diagnosis.fouling.deposit import RATE_HOURS, Dynamics, Inputs
from diagnosis.fouling.results import Stretch
from diagnosis.normal import Z_95
from diagnosis.results import Flags, Floats, Ints
from diagnosis.signals.series import Bins, ratio

_FEWEST_ROWS, _SHORTEST_HOURS = 3, 2.0  # to learn from (our judgement)


def stretches_of(
    inputs: Inputs, d: Dynamics, hard: Floats, blown: Flags, resumed: Flags, edges: Ints
) -> tuple[Stretch, ...]:
    """A weighted straight line through each stretch's own readings.

    `blown` and `resumed` mark where stretches begin, and the inputs' row i is the readings' rows
    from edges[i] up to edges[i + 1].
    """
    parts = Bins(inputs.hours, np.inf, blown | resumed)
    firsts, read = parts.starts, inputs.exposure > 0
    afters = np.append(firsts[1:], len(hard))
    weights, hours = inputs.precision(d.noise), parts.sum(inputs.elapsed)
    times = np.cumsum(inputs.elapsed)
    times -= np.nan_to_num(parts.mean(times, weights))[parts.of_row]
    leverage = parts.sum(weights * times**2) * (parts.sum(read) >= _FEWEST_ROWS)
    rates = ratio(parts.sum(weights * times * inputs.y), leverage)
    # A slow error tilts a short stretch as a whole, and averages out in a long one.
    tilt = 24 * d.error_hours * d.error**2 / (hours + 2 * d.error_hours) ** 3
    # A line weighs the middle most, so its slope is not quite the mean of a rate that changes.
    uneven = d.rate_spread**2 * hours / (40 * RATE_HOURS * d.pace)
    margins = Z_95 * np.sqrt(ratio(np.ones(len(firsts)), leverage) + tilt + uneven)
    hardened = hard[afters - 1] - hard[np.where(resumed[firsts], firsts, np.maximum(firsts - 1, 0))]
    covered = parts.sum(inputs.elapsed * read) > hours / 2
    return tuple(
        Stretch(
            first=int(edges[firsts[i]]),
            last=int(edges[afters[i]]) - 1,
            after_blow=bool(blown[firsts[i]]),
            hours=float(hours[i]),
            rate=float(rates[i]),
            rate_low=float(rates[i] - margins[i]),
            rate_high=float(rates[i] + margins[i]),
            hardened=float(hardened[i]),
            usable=bool(np.isfinite(rates[i]) and hours[i] >= _SHORTEST_HOURS and covered[i]),
        )
        for i in range(len(firsts))
    )
