"""How long training on a year takes, and one warm `advise` on three days."""

import diagnosis
from benchmarks.boiler_policies import WINDOW_HOURS
from benchmarks.figures import Figure, best_time, main
from diagnosis.simulation.boiler import DESIGNS, Boiler, SensorFault


def run(quick: bool = False) -> list[Figure]:
    days = 60 if quick else 365
    boiler = Boiler(DESIGNS["forest"], days + 100, seed=800).run(24 * days)
    plant, history, models = boiler.plant, boiler.readings(), []
    training = best_time(lambda: models.append(diagnosis.train(plant, history)), repeats=1)
    while boiler.state("SH1")["load"] == 0:
        boiler.run(24)

    def advising() -> float:
        recent = boiler.readings(last_hours=WINDOW_HOURS)
        return best_time(lambda: diagnosis.advise(plant, recent, models[0]))

    healthy = advising()
    boiler.faults.append(SensorFault("TI-204", boiler.hours - 10, size=-15))
    return [
        Figure(f"Training on {days} days of ten-minute data", training, "s", at_most=60),
        Figure("One warm advise on three days", healthy, "s", at_most=0.25),
        Figure("The same with a faulty sensor", advising(), "s", at_most=0.25),
    ]


if __name__ == "__main__":
    main(run)
