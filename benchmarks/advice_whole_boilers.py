"""The cost of following `advise` every two hours on whole boilers, with and without troubles.

Each boiler is trained on a month of its operators' blowing, with costs from its prices. Each policy
then runs the same two months, to the season's end. The timers and the rule that sees the truth are
tuned in hindsight on those very days, group by group. `savings` sees the month before them.

Give names of boilers, `ordinary` or `sound`, and `days=N` to run a part.
"""

import numpy as np

import diagnosis
from benchmarks.boiler_policies import TROUBLES, WITHHELD, asked, days_asked
from benchmarks.figures import Figure, main
from benchmarks.whole_boiler_policies import (
    Advised,
    Trial,
    actions,
)
from diagnosis.engine.savings import savings
from diagnosis.simulation.whole_boiler import DESIGNS

SEED = 1500
DAYS = 60


def _over(cost: float, rival: float) -> float:
    return 100 * (cost / rival - 1)


def figures(name: str, troubles: str, days: float, judged: bool = True) -> list[Figure]:
    trial = Trial(name, days, SEED + list(DESIGNS).index(name), TROUBLES[troubles])
    plant, history = trial.start.plant, trial.start.readings()
    model = diagnosis.train(plant, history)
    policy = Advised(model)
    advised, habit = (trial.cost(trial.follow(one)) for one in (policy, lambda _: None))
    timers, seeing = trial.cost(trial.best_timers), trial.cost(trial.best_all_seeing)
    foreseen = savings(plant, history, model)
    ran = trial.start.operation.load[trial.start.rows :] > 0
    gained, per_day = (habit - advised) / days / ran.mean(), 24 / foreseen.hours
    withheld = [one in WITHHELD for advice in policy.given for one in actions(advice).values()]
    blamed = [len(advice.ranking.blamed) for advice in policy.given]
    found = [
        ("cost over the best timers", _over(advised, timers), "%", 0.0),
        ("cost over the rule that sees the truth", _over(advised, seeing), "%", 4.0),
        ("cost over the operators' habit", _over(advised, habit), "%", None),
        ("gain over the habit, a running day", gained, "EUR", None),
        ("the same, by `savings`", foreseen.saving * per_day, "EUR", None),
        ("its interval's low end", foreseen.saving_low * per_day, "EUR", None),
        ("its interval's high end", foreseen.saving_high * per_day, "EUR", None),
        ("advice withheld", 100 * np.mean(withheld), "%", 2.0),
        ("instruments blamed", np.mean(blamed), "", 0.15),
    ]
    return [
        Figure(f"{name}, {troubles}: {what}", value, unit, at_most=most if judged else None)
        for what, value, unit, most in found
    ]


def run(quick: bool = False) -> list[Figure]:
    if quick:  # two days are too few to judge by
        return figures(next(iter(DESIGNS)), "ordinary", 2, judged=False)
    names, kinds, days = asked(DESIGNS), asked(TROUBLES), days_asked(DAYS)
    return [figure for name in names for kind in kinds for figure in figures(name, kind, days)]


if __name__ == "__main__":
    main(run)
