"""A steam pipe, for networks of any size."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from diagnosis.physics import pipes, steam
from diagnosis.physics.arrays import Array
from diagnosis.physics.terms import Term, apply, total
from diagnosis.plant import values as v
from diagnosis.plant.document import Document
from diagnosis.plant.equations.builder import Builder
from diagnosis.plant.equations.states import in_phase
from diagnosis.plant.equipment.space import NOTHING
from diagnosis.plant.equipment.unit import Key, Unit
from diagnosis.plant.model import Plant
from diagnosis.plant.units import same_unit

FRICTION, HEAT_LOSS = "friction_factor", "heat_loss_factor"

# Our judgement, all of them.
_GENTLE_FLUX, _SUPERHEATED = 40.0, 250.0  # kg/m²/s and °C, for the solver to start from
_TURNING_SIGMA = 30.0  # K between the ends of a pipe whose flow may turn
_STATIC_SIGMA = 0.002  # bar: the weight of a few metres of steam, which a still pipe shows too
_MOST_METRES = {"diameter": 10.0, "wall": 0.5, "insulation": 2.0, "roughness": 0.02}


@dataclass(frozen=True, kw_only=True)
class Pipe(Unit):
    """An insulated pipe with one inlet and one outlet (Luo et al., 2012, section 2.3).

        F_in = F_out
        p_in − p_out = friction_factor × Δp(F, mean p, mean T)
        F h_in + heat − Q(F cp, T_in − ambient, heat_loss_factor × UA) = F h_out    with `energy`

    Δp, Q and UA are those of `physics.pipes`. Each factor is uncertain in its logarithm, by
    `tolerance` until `train` has fitted it.
    """

    kind = "pipe"
    energy_by_default = True
    holds = "steam"

    length: Annotated[float, Key(v.Length, "length, in m.", stand_in=1.0)]
    diameter: Annotated[float, Key(v.Length, "inner diameter, in m.", stand_in=1.0)]
    wall: Annotated[float, Key(v.Thickness, "wall thickness, in m.")] = 0.008
    roughness: Annotated[float, Key(v.Thickness, "wall roughness, in m.")] = 0.0002
    fittings: Annotated[float, Key(v.NotNegative, "sum of the local loss coefficients.")] = 0.0
    insulation: Annotated[float, Key(v.Thickness, "insulation thickness, in m.")] = 0.1
    conductivity: Annotated[
        float, Key(v.Conductivity, "the insulation's conductivity, in W/m/K.")
    ] = 0.06
    ambient: Annotated[
        float | str, Key(v.Text, "the air temperature, or the variable that holds it.")
    ] = 20.0
    wind: Annotated[float, Key(v.Speed, "wind speed, in m/s.")] = 2.0
    friction_factor: Annotated[float, Key(v.Positive, "multiplies the pressure drop.")] = 1.0
    heat_loss_factor: Annotated[float, Key(v.Positive, "multiplies the heat loss.")] = 1.0
    tolerance: Annotated[
        float, Key(v.Probability, "relative sigma of the factors until fitted.")
    ] = 0.3

    @classmethod
    def read(cls, document: Document, name: str, given: dict[str, Any]) -> dict[str, Any]:
        if v.has_number(written := given.get("ambient", "")):
            at = ("units", name, "ambient")
            given["ambient"] = (
                document.attempt(at, lambda: v.parse_amount(written).to("degC")) or 0.0
            )
        return super().read(document, name, given)

    def check(self, document: Document, plant: Plant) -> None:
        self._require_one_in_one_out(document)
        for key, most in _MOST_METRES.items():
            if (size := getattr(self, key)) > most:
                cause = f"pipe {self.name} has {key} {size:g} m, as a bare number is in metres."
                document.doubt((*self.at, key), f"{cause} Did you mean {size:g} mm?")
        unit = plant.unit_of(self.ambient) if isinstance(self.ambient, str) else None
        if unit and not same_unit(unit, "degC"):
            cause = f"the ambient of pipe {self.name} is {self.ambient}, which is in {unit}."
            document.refuse((*self.at, "ambient"), f"{cause} Give it the unit degC.")

    def references(self) -> Iterator[tuple[str, str, str]]:
        if isinstance(self.ambient, str):
            yield "ambient", f"the ambient of pipe {self.name} is", self.ambient
        yield from super().references()

    @property
    def needs_states(self) -> bool:
        return True

    @property
    def drops_pressure(self) -> bool:
        return True

    def tied_pressures(self, plant: Plant) -> tuple[str, ...]:
        return self.streams

    def facts(self) -> dict[str, object]:
        return super().facts() | {"length": self.length, "diameter": self.diameter}

    def has_heat_balance(self, plant: Plant) -> bool:
        """Not where traps hold the outlet at saturation: its state then says nothing of heat."""
        trapped = plant.streams[self.outlets[0]].fixed_quality is not None
        return self.energy and not trapped and not self._turns(plant)

    def stated_factor(self, key: str) -> tuple[float, dict[str, float]]:
        """The plant file's FRICTION or HEAT_LOSS factor, and the errors of its logarithm."""
        return getattr(self, key), {f"{self.name}.{key}": self.tolerance}

    def equations(self, build: Builder, loss: Term = NOTHING) -> None:
        (space,), (inlet,), (outlet,) = self.spaces, self.inlets, self.outlets
        space.mass(build, loss)
        phase = "liquid" if build.plant.streams[inlet].is_liquid else "steam"
        p_in, p_out, t_in, t_out = (
            build.variable_of(stream, what)
            for what in ("pressure", "temperature")
            for stream in (inlet, outlet)
        )
        # The usual starts would choke a narrow pipe, so that no point on its equations is near.
        for stream in (inlet, outlet):
            build.start_at(f"{stream}.flow", _GENTLE_FLUX * np.pi * self.diameter**2 / 4)
            if phase == "steam":
                build.start_at(f"{stream}.temperature", _SUPERHEATED)
        flow, sizes = build.flow(inlet), (self.length, self.diameter, self.roughness, self.fittings)
        drop = apply(in_phase(_drop, phase), flow, (p_in + p_out) / 2, (t_in + t_out) / 2, *sizes)
        name = f"the pressure drop of {self.name}"
        drop = self._factor(build, FRICTION) * drop + build.parameter(name, 0.0, _STATIC_SIGMA)
        build.equate(name, p_in - p_out, drop, unit=self.name)
        if self._turns(build.plant):
            roughly_as_hot(build, self, outlet, inlet)
        if self.has_heat_balance(build.plant):
            air = build.variable(self.ambient) if isinstance(self.ambient, str) else self.ambient
            capacity = apply(in_phase(steam.heat_capacity, phase), p_in, t_in)
            ua = self._factor(build, HEAT_LOSS) * self._conductance()
            lost = apply(pipes.heat_loss, flow * capacity, t_in - air, ua)
            space.heat(build, self.outside_heat(build) - lost, loss)
        space.components(build, self.components, loss)

    def _turns(self, plant: Plant) -> bool:
        return all(plant.streams[name].reversible for name in self.streams)

    def _conductance(self) -> float:
        return pipes.conductance(
            length=self.length,
            outer_diameter=self.diameter + 2 * self.wall,
            insulation=self.insulation,
            conductivity=self.conductivity,
            wind=self.wind,
        )

    def _factor(self, build: Builder, key: str) -> Term:
        """Uncertain in its logarithm, so that no reading can talk it down to zero or below."""
        fitted = build.factors.get(f"{self.name}.{key}")
        value, errors = (fitted.value, fitted.errors) if fitted else self.stated_factor(key)
        weighted = (w * build.parameter(name, 0.0, 1.0) for name, w in errors.items() if w)
        return value * apply(np.exp, total(weighted), slopes=(np.exp,))


def roughly_as_hot(build: Builder, unit: Unit, stream: str, other: str) -> None:
    """For a stream that may flow either way, so that which end it was heated from is not known."""
    if not any(build.plant.streams[name].is_saturated for name in (stream, other)):
        name = f"the temperature of {stream} at {unit.name}"
        one, two = (build.variable_of(end, "temperature") for end in (stream, other))
        build.equate(name, one - two, build.parameter(name, 0.0, _TURNING_SIGMA), unit=unit.name)


def _drop(flow: Array, pressure: Array, temperature: Array, *sizes: float, phase: str) -> Array:
    length, diameter, roughness, fittings = sizes
    return pipes.pressure_drop(
        flow,
        steam.density(pressure, temperature, phase),
        steam.viscosity(pressure, temperature, phase),
        length=length,
        diameter=diameter,
        roughness=roughness,
        fittings=fittings,
    )
