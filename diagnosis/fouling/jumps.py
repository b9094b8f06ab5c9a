"""Measures the jumps in one surface's fouling, and finds the change points that no log shows.

The deposit is taken as one zone that may jump freely at every blow and stop. The Kalman smoother
then gives each row's likeliest jump, which is immune to any slow error of the instruments.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from diagnosis.fouling.blowers import PAUSE_HOURS, BlowerLog, Pulse
from diagnosis.fouling.causes import standard_scores
from diagnosis.fouling.deposit import RATE, SOFT, Dynamics, Inputs, state_space
from diagnosis.fouling.model import SurfaceModel
from diagnosis.fouling.observations import Observations
from diagnosis.results import Flags, Floats
from diagnosis.signals.noise import local_noise
from diagnosis.signals.series import bridged, hours_since

# Our judgement, unless a source is given. Sizes are in swings.
FREE = 3.0  # the prior spread of a jump that is still to be measured
_BLOW, _BLOW_SPREAD = 0.8, 0.6
_PLACES = 3  # rows in which a weak blow could lie, whose odds add up; from `fouling_tracking`
_SURPRISE_ODDS, _CLEANED_IN_STOP_ODDS = 1e-5, 0.3  # prior, for one row
_NOISE_HOURS, _NOISE_ROWS = 2.0, 10  # on either side of a row, which show its noise
_NOISE_CHANCE = 0.8  # of that estimate, which chance may have raised
_CONFIRMING_HOURS = 0.5  # of readings after a surprise, before it is believed
_MOST_PASSES = 8


@dataclass(frozen=True, kw_only=True)
class Jumps:
    inputs: Inputs
    sizes: Floats  # of the jump in each row
    deviations: Floats
    laid: Floats  # deposit laid down since the first row
    rates: tuple[Floats, Floats]  # over the usual rate, and the variance of that
    logged: dict[int, list[Pulse]]  # by the row in which their jump is measured
    resumed: Flags  # first rows after a stop, or a gap that could hide a blow
    blows: Flags  # change points that are taken for blows
    surprises: Flags  # the other change points


def find_jumps(
    observed: Observations,
    inputs: Inputs,
    logs: Sequence[BlowerLog],
    dynamics: Dynamics,
    patchy: bool,
) -> Jumps:
    """With a `patchy` log, blows are looked for wherever the tags read zero."""
    from scipy.ndimage import maximum_filter1d

    swing = dynamics.swing
    read, unknown = inputs.exposure > 0, np.any([log.unknown for log in logs], axis=0)
    resumed, logged = _places(read, observed.resumed(observed.running & (read | ~unknown)), logs)
    at_pulse = np.isin(np.arange(len(read)), list(logged))
    blow_odds = _blow_odds(observed, logs, resumed, dynamics, patchy)
    apart = (
        (read & (read.cumsum() > 1) | resumed) & (inputs.timing < (0.1 * swing) ** 2) & ~at_pulse
    )
    confirmed = observed.hours[-1] - observed.hours >= _CONFIRMING_HOURS
    # Half a cycle, in rows.
    window = 1 + 2 * max(2, round(dynamics.cycle / 4 / observed.step))

    # Greedy search: add the likeliest change point of each neighbourhood, drop those that
    # no longer earn their place, and smooth again.
    found = np.zeros(len(read), bool)
    for _ in range(_MOST_PASSES):
        free = (found | at_pulse | resumed) * (FREE * swing) ** 2
        loose = replace(inputs, soft_variance=inputs.soft_variance + free[:, None])
        model = state_space(loose, dynamics.as_one_zone())
        sizes, variances = model.shocks(SOFT.start)
        sizes, variances = sizes / swing, variances / swing**2
        as_blow = _log_odds(sizes, variances, -_BLOW, _BLOW_SPREAD, blow_odds)
        as_blow[(sizes >= 0) | ~apart] = -np.inf
        as_surprise = _log_odds(sizes, variances, 0.0, FREE, _SURPRISE_ODDS)
        as_surprise[~apart | ~confirmed] = -np.inf

        as_jump = np.maximum(as_blow, as_surprise)
        best = np.where(found | resumed, -np.inf, as_jump)
        new = (best > 0) & (best == maximum_filter1d(best, window))
        dropped = found & (as_jump < 0)
        if not (new | dropped).any():
            break
        found = found & ~dropped | new

    blows = (found | resumed) & (as_blow > np.maximum(as_surprise, 0))
    growth = np.diff(model.means[:, SOFT.start], prepend=0.0) * (loose.soft_variance[:, 0] == 0)
    return Jumps(
        inputs=inputs,
        sizes=sizes * swing,
        deviations=np.sqrt(variances) * swing,
        laid=np.cumsum(growth),
        rates=(
            model.means[:, RATE] / dynamics.rate,
            model.smoothed.covariances[:, RATE, RATE] / dynamics.rate**2,
        ),
        logged=logged,
        resumed=resumed,
        blows=blows,
        surprises=found & ~blows & (as_surprise > 0),
    )


def _places(
    read: Flags, resumed: Flags, logs: Sequence[BlowerLog]
) -> tuple[Flags, dict[int, list[Pulse]]]:
    """Where to measure each stop and blow. All that lies between two readings is one jump."""
    gap = read.cumsum() - read
    rows = np.flatnonzero(resumed)
    places = dict(zip(gap[rows].tolist(), rows.tolist(), strict=True))
    resumed = np.isin(np.arange(len(read)), list(places.values()))
    logged: dict[int, list[Pulse]] = {}
    for pulse in (pulse for log in logs for pulse in log.pulses):
        half = pulse.start + int(np.argmax(2 * pulse.doses.cumsum() >= pulse.doses.sum() - 1e-9))
        logged.setdefault(places.setdefault(int(gap[half]), half), []).append(pulse)
    return resumed, logged


def _log_odds(
    sizes: Floats, variances: Floats, mean: float, spread: float, prior_odds: Floats | float
) -> Floats:
    """Posterior log odds that the true size is drawn from N(mean, spread²), and is not zero."""
    wider = variances + spread**2
    log_ratio = (sizes**2 / variances - (sizes - mean) ** 2 / wider + np.log(variances / wider)) / 2
    with np.errstate(divide="ignore"):
        return log_ratio + np.log(prior_odds)


def _blow_odds(
    observed: Observations,
    logs: Sequence[BlowerLog],
    resumed: Flags,
    dynamics: Dynamics,
    patchy: bool,
) -> Floats:
    """The prior odds of a blow that is not in the log, for each row."""
    odds = np.zeros(len(resumed))
    for log in logs:
        own = np.minimum(_PLACES * observed.spans / dynamics.cycle, 0.2)
        if log.group.offline:  # a stop may be too short for the rows to show it
            own = np.where(resumed, _CLEANED_IN_STOP_ODDS, own / 10)
        else:
            own[resumed] = 0.0
        lately = hours_since(log.on, observed.hours) < PAUSE_HOURS
        odds += own * (log.unknown | patchy) * ~lately
    return odds


def inputs_without_blows(
    observed: Observations, name: str, logs: Sequence[BlowerLog], model: SurfaceModel
) -> Inputs:
    fouling, dynamics = model.law.fouling(observed.surfaces[name], observed.step), model.dynamics
    count, swing = len(fouling), dynamics.swing
    in_service = ~np.any([log.on & log.group.offline for log in logs], axis=0)
    fouling = np.where((observed.trust > 0) & in_service, fouling, np.nan)
    read = np.isfinite(fouling)
    # Where a rebuilt instrument makes the rows noisier than in training, they count for less.
    noise = local_noise(fouling, max(_NOISE_ROWS, round(_NOISE_HOURS / observed.step)))
    noisier = _NOISE_CHANCE * noise * np.sqrt(observed.step) / dynamics.noise
    exposure = read * observed.spans * observed.trust

    unsure = np.zeros(count)  # of how far the blows have come
    for pulse in (pulse for log in logs for pulse in log.pulses):
        swept = np.cumsum(pulse.doses) / pulse.doses.sum()
        unsure[pulse.start : pulse.stop] += pulse.doses + np.minimum(swept, 1 - swept)

    first, nothing = np.arange(count) == 0, np.zeros(count)
    return Inputs(
        hours=observed.hours,
        elapsed=observed.elapsed * in_service,
        load=bridged(observed.load, 1.0),
        causes=standard_scores(model.causes, observed),
        elsewhere=nothing,
        y=np.nan_to_num(fouling),
        exposure=exposure / np.fmax(noisier, 1) ** 2,
        timing=(swing * unsure) ** 2,
        rewired=observed.rewired.astype(float),
        usual_soft=nothing + swing,
        doses=nothing[:, None],
        swept=nothing[:, None],
        blown=nothing[:, None],
        shed=nothing,
        wander_variance=nothing,
        soft_variance=first[:, None] * swing**2,
        hard_push=first * (np.median(fouling[read][:9]) - swing / 2 if read.any() else 0.0),
        hard_variance=first * (FREE * swing) ** 2,
    )
