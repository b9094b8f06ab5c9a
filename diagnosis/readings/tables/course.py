"""Times that no logger would write in this order, and so were probably misread or mistyped."""

import time

import numpy as np

from diagnosis.readings.samples import Times
from diagnosis.readings.spans import DAY, HOUR, SECOND, span_text
from diagnosis.readings.tables.context import Context
from diagnosis.results import Ints

_YEAR = 365 * DAY + 6 * HOUR
# All are our judgement.
_FUTURE = 3 * _YEAR  # simulated readings may lie a little ahead
_LONGEST_STOP = 5 * _YEAR
_SLACK = 2 * DAY  # of a leap by whole years, for leap days and the step itself
_MONTH = 27 * DAY  # a longer step may be one to the next month
_MOST_LOOKS = 50  # at odd steps in one block


class Course:
    """Follows each tag's times down one sheet."""

    def __init__(self, context: Context) -> None:
        self._context, self._clock, self._warn = context, context.clock, context.warn
        self._last: dict[object, Times] = {}

    def follow(self, key: object, times: Times, lines: Ints) -> None:
        if not len(times):
            return
        if times.max() > time.time() * SECOND + _FUTURE:
            cause = f"the time is read as {self._clock.text(times.max())}, which is years ahead."
            self._warn(f"{cause} Check how the times are written.", lines[times.argmax()], "future")
        before = self._last.get(key, times[:0])
        times, self._last[key] = np.concatenate([before, times]), times[-2:].copy()
        steps = np.diff(times)
        forward = 1 if np.sign(steps).sum() >= 0 else -1
        onward = steps[steps * forward > 0] * forward
        odd = np.flatnonzero((steps * forward < 0) | (np.abs(steps) > _MONTH))
        if not len(odd) or not len(onward) or len(odd) > 2 + len(steps) / 3:  # or in no order
            return
        usual = int(np.quantile(onward, 0.5, method="lower"))
        for i in odd[odd + 1 >= len(before)][:_MOST_LOOKS]:
            self._question(times, i, forward, usual, lines[i + 1 - len(before)])

    def _question(self, times: Times, i: int, forward: int, usual: int, line: int) -> None:
        step = int(times[i + 1] - times[i]) * forward
        one, other = self._clock.index(times[i : i + 2])[::forward]
        went = f"the times go from {self._clock.text(times[i])} to {self._clock.text(times[i + 1])}"
        near = max(2 * usual, HOUR)
        if step < 0 and 0 < step + DAY // 2 <= near and one.date() == other.date():
            hours = self._clock.index(times).hour
            if hours.min() >= 1 and hours.max() <= 12:
                cause = f"{went}, as on a 12-hour clock, but no AM or PM is found."
                raise self._context.refusal(f"{cause} Export 24-hour times.", line)
        if step < 0 and 0 < step + DAY <= near and (times == times[i + (forward > 0)]).sum() == 1:
            self._warn(f"{went}, so the date seems not to change at midnight.", line, "midnight")
        is_next_month = (one.day, one.month + 1) == (other.day, other.month)
        years = round(abs(step) / _YEAR)
        whole = years and abs(abs(step) - years * _YEAR) <= _SLACK + usual
        if usual < _MONTH and (whole or abs(step) > _LONGEST_STOP):
            cause = (
                f"{went}, a leap of {years} year{'s' * (years > 1)} in steps of {span_text(usual)}."
            )
            self._warn(f"{cause} Check the date, or give --date-order.", line, "leap")
        elif usual < DAY and is_next_month and one.hour > other.hour:
            cause = f"{went}, a leap of a month at midnight. Day and month may be swapped."
            self._warn(f"{cause} Check the dates, or give --date-order.", line, "swapped")
