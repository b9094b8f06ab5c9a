"""Flows rebuilt from pressures and temperatures: in simulation, and on Luo's own network."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import diagnosis
from benchmarks.figures import Figure, main
from diagnosis.engine.model import Model
from diagnosis.plant import Plant, parse_plant
from diagnosis.simulation.process import simulate

FIRST_SEED = 500
HISTORY_ROWS, UNSEEN_ROWS = 432, 288  # three days and two

# Luo et al. (2012), tables 1 and 2, and the layout of their equation 45.
# From, to, length in m, and inner diameter, outer diameter and insulation in mm.
LUO_PIPES = (
    (1, 5, 600, 700, 720, 110),
    (5, 2, 2300, 600, 630, 105),
    (6, 3, 700, 400, 426, 95),
    (6, 4, 1300, 500, 529, 100),
    (5, 6, 1200, 600, 630, 105),
)
# At each outer node: pressure in MPa, temperature in °C and measured flow in t/h.
LUO_NODES = {1: (0.705, 286, 117), 2: (0.679, 195, 19), 3: (0.563, 246, 19), 4: (0.445, 256, 79)}


def run(quick: bool = False) -> list[Figure]:
    return [*_simulated(3 if quick else 20), *_luo()]


def _simulated(networks: int) -> Iterator[Figure]:
    """Each meter fails in turn, and then all four at once, on days that the fit did not see."""
    cases: dict[str, list[np.ndarray]] = {}
    for seed in range(FIRST_SEED, FIRST_SEED + networks):
        simulated = simulate("steam_network", seed, rows=HISTORY_ROWS + UNSEEN_ROWS)
        plant, readings = simulated.plant, simulated.readings
        model = diagnosis.train(plant, readings.iloc[:HISTORY_ROWS])
        unseen, truth = readings.iloc[HISTORY_ROWS:], simulated.truth.iloc[HISTORY_ROWS:]
        meters = [tag for tag in plant.sensors if tag.startswith("FI")]
        for case, failed, fitted in (
            *(("One meter failed, fitted", [tag], model) for tag in meters),
            ("All meters failed, fitted", meters, model),
            ("All meters failed, as drawn", meters, None),
        ):
            cases.setdefault(case, []).append(_errors(plant, unseen, truth, failed, fitted))
    for case, parts in cases.items():
        errors, widths = np.concatenate(parts, axis=1)
        target = 6 if case.endswith("fitted") else None
        yield Figure(f"{case}: median error", np.median(errors), "%")
        yield Figure(f"{case}: 99th percentile", np.quantile(errors, 0.99), "%", at_most=target)
        yield Figure(f"{case}: largest error", errors.max(), "%")
        yield Figure(f"{case}: median half-width", np.median(widths), "%")
        yield Figure(f"{case}: intervals that hold the truth", 100 * np.mean(errors <= widths), "%")


def _errors(
    plant: Plant, unseen: pd.DataFrame, truth: pd.DataFrame, failed: list[str], model: Model | None
) -> np.ndarray:
    """The size of each row's error, and its half-width, in percent of the true flow."""
    found = diagnosis.reconcile(
        plant, unseen, each_row=True, keep_suspects=True, exclude=failed, model=model
    ).to_frame()
    flows = [plant.sensors[tag].measures for tag in failed]
    errors = (found[flows] - truth[flows]).abs()
    widths = found[[f"{flow}.half_width_95" for flow in flows]]
    return 100 * np.array(
        [(part.to_numpy() / truth[flows].to_numpy()).ravel() for part in (errors, widths)]
    )


def _luo() -> Iterator[Figure]:
    """The paper has one snapshot, so the fit is judged on the very row that it was given."""
    snapshot = pd.DataFrame(
        {
            f"{letter}{node}": [float(value)]
            for node, values in LUO_NODES.items()
            for letter, value in zip("PTF", values, strict=True)
        }
    )
    meters = [f"F{node}" for node in LUO_NODES]
    for case, plant, fit in (
        ("pressure drop alone", _luo_network(energy=False), False),
        ("before fitting", _luo_network(), False),
        ("after fitting", _luo_network(), True),
    ):
        model = diagnosis.train(plant, snapshot) if fit else None
        found = diagnosis.reconcile(
            plant, snapshot, keep_suspects=True, exclude=meters, model=model
        )
        for tag in meters:
            name = f"Luo, {case}: {tag}, measured as {snapshot[tag][0]:.0f}"
            yield Figure(name, found.sensors[tag].reconciled, "t/h")
        for name, factor in model.calibration.factors.items() if model else ():
            yield Figure(f"Luo, fitted {name}", factor.value)


def _luo_network(energy: bool = True) -> Plant:
    """With the paper's η = 0.2, β = 0.15, 0.2 mm and 0.035 W/m/K. The sigmas are our guesses."""
    streams, sensors = {}, {}
    units: dict = {f"node{node}": {"type": "header"} for node in (5, 6)}
    for number, (source, target, length, inner, outer, insulation) in enumerate(LUO_PIPES, 1):
        pipe = f"pipe{number}"
        units[pipe] = {
            "type": "pipe",
            "length": length,
            "diameter": inner / 1000,
            "wall": (outer - inner) / 2000,
            "insulation": insulation / 1000,
            "conductivity": 0.035,
            "friction_factor": 1.2,
            "heat_loss_factor": 1.15,
            "energy": energy,
        }
        for node, near, far in ((source, "to", "from"), (target, "from", "to")):
            stream = f"{pipe}_at{node}"
            streams[stream] = {near: pipe} | ({} if node in LUO_NODES else {far: f"node{node}"})
            if node in LUO_NODES:
                sensors |= {
                    f"P{node}": {"measures": f"{stream}.pressure", "unit": "MPa", "sigma": 0.002},
                    f"T{node}": {"measures": f"{stream}.temperature", "unit": "degC", "sigma": 1},
                    f"F{node}": {"measures": f"{stream}.flow", "unit": "t/h", "sigma": "2%"},
                }
            elif not energy:
                streams[stream]["temperature"] = 270
    return parse_plant({"name": "Luo", "streams": streams, "units": units, "sensors": sensors})


if __name__ == "__main__":
    main(run)
