"""A plant's reconciliation in CasADi with IPOPT, tuned and warm, as a yardstick for speed.

It is given every advantage: exact second derivatives, no bounds, no intervals, and a polynomial in
place of each steam or gas function, fitted over the range that the rows cover.
"""

import math
import operator
from collections.abc import Sequence
from itertools import product

import casadi
import numpy as np

from diagnosis.balances import Channels, System, structure_of
from diagnosis.balances.equations.evaluation import Evaluator, curves_in
from diagnosis.physics.terms import Curve, Term

DEGREE = 4
EXACT = {np.multiply: lambda a, b: a * b, np.reciprocal: lambda a: 1 / a, np.power: casadi.power}
IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-5,
    "warm_start_init_point": "yes",
    "mu_init": 1e-9,
    "fast_step_computation": "yes",
    "min_refinement_steps": 0,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 20,
    "mumps_pivot_order": 0,
}


class Peer:
    """`solved` is columns × rows: values that show the range of each function's arguments."""

    def __init__(self, system: System, solved: np.ndarray) -> None:
        self.system, self.solved, self.structure = system, solved, structure_of(system)
        self.scale = np.abs(solved).mean(axis=1) + 1e-3
        scaled = casadi.SX.sym("x", len(system.columns))
        self.x, self.curves = scaled * self.scale, {}
        for alike in curves_in(equation.imbalance for equation in system.equations):
            self.curves |= {curve: self._curve(curve) for curve in alike}
        sizes = system.terms(system.evaluate(solved[:, :1])[1][:, 0], self.scale)
        kept = self.structure.layout.equations.tolist()
        balances = [self._term(system.equations[k].imbalance) / sizes[k] for k in kept]
        measured = self.structure.measured.tolist()
        target, weight = casadi.SX.sym("y", len(measured)), casadi.SX.sym("w", len(measured))
        problem = {
            "x": scaled,
            "p": casadi.vertcat(target, weight),
            "f": casadi.sumsqr((self.x[measured] - target) * weight),
            "g": casadi.vertcat(*balances),
        }
        options = {"ipopt": IPOPT, "print_time": False, "calc_lam_p": False}
        self.solver = casadi.nlpsol("reconcile", "ipopt", problem, options)

    def solve(self, channels: Channels) -> np.ndarray:
        """Columns × rows. Each row starts from the answer and the multipliers of the one before."""
        rows = np.arange(len(channels.readings))
        targets, sigmas = np.broadcast_arrays(*channels.measurements(self.structure.present, rows))
        x, multipliers, found = self.solved[:, 0] / self.scale, 0, []
        for given in np.vstack([targets, 1 / sigmas]).T:
            answer = self.solver(x0=x, lam_g0=multipliers, p=given, lbg=0, ubg=0)
            x, multipliers = answer["x"], answer["lam_g"]
            found.append(x)
        return np.array(casadi.horzcat(*found)) * self.scale[:, None]

    def _term(self, term: Term) -> casadi.SX:
        parts = term.parts.items()
        return term.constant + sum(
            weight * (self.x[part] if isinstance(part, int) else self.curves[part])
            for part, weight in parts
        )

    def _curve(self, curve: Curve) -> casadi.SX:
        arguments = [self._term(term) for term in curve.arguments]
        if curve.function in EXACT:
            return EXACT[curve.function](*arguments)
        at = Evaluator(curve.arguments, len(self.solved)).values(self.solved)
        middle, spread = at.mean(axis=1), at.std(axis=1)
        varying = np.flatnonzero(spread > 1e-9 * np.abs(middle))
        at[varying] += (
            np.random.default_rng(0).normal(0, 0.1, at[varying].shape) * spread[varying, None]
        )
        powers = [p for p in product(range(DEGREE + 1), repeat=len(varying)) if sum(p) <= DEGREE]

        def monomials(values: Sequence) -> list:
            scores = [(values[k] - middle[k]) / spread[k] for k in varying]
            return [math.prod(map(pow, scores, own)) for own in powers]

        values, *design = np.broadcast_arrays(curve.function(*at), *monomials(at))
        known = np.isfinite(values)
        weights = np.linalg.lstsq(np.transpose(design)[known], values[known])[0]
        return sum(map(operator.mul, weights.tolist(), monomials(arguments)))
