"""The junction, which is also the base of every other kind of unit."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cache
from typing import Annotated, Any, ClassVar, NamedTuple

from diagnosis.errors import listed
from diagnosis.physics.terms import Term, as_term
from diagnosis.plant import values as v
from diagnosis.plant.document import Document, Keys
from diagnosis.plant.equations.builder import Builder
from diagnosis.plant.equipment.space import NOTHING, Space
from diagnosis.plant.model import Phase, Plant
from diagnosis.plant.quantities import OF_A_STREAM, POWER, Quantity

_RESERVED = (*OF_A_STREAM, "level", "duty", "heat")
_OUTSIDE = ("environment", "env", "none")


class Key(NamedTuple):
    """Makes a field a key of the plant file: the type that it is written as, and its help.

    A key whose field has no default is required. Where it is missing, `stand_in` lets the rest of
    the file be checked all the same.
    """

    written: Any
    description: str
    stand_in: Any = None


class Port(NamedTuple):
    """A stream that a unit's `key` lists, and so joins to the unit."""

    key: str
    stream: str
    is_outlet: bool


@dataclass(frozen=True, kw_only=True)
class Unit:
    """A junction: streams meet and part, and nothing is stored.

        Σ F_in = Σ F_out
        Σ F_in h_in + heat = Σ F_out h_out      with `energy`
        Σ F_in x_in = Σ F_out x_out             for each of the `components`

    F is a flow in kg/s, h an enthalpy in kJ/kg and x a mass fraction. Another kind of unit adds its
    keys as fields, and overrides what differs: at least `kind` and `equations`.
    """

    kind: ClassVar[str] = "junction"
    balances_heat: ClassVar[bool] = False  # always, so that `energy: false` is a mistake
    energy_by_default: ClassVar[bool] = False
    holds: ClassVar[Phase | None] = None  # it takes only water, by default in this phase
    passes_pressure: ClassVar[bool] = True  # a gauge on one side says something of the other
    keeps_state: ClassVar[bool] = False  # with `energy`, every outlet is as its one inlet
    reacts: ClassVar[bool] = False  # what leaves is a gas that it makes; see `yields`

    name: str
    inlets: tuple[str, ...] = ()
    outlets: tuple[str, ...] = ()
    energy: Annotated[bool, Key(bool, "Whether the unit has a heat balance.")] = False
    # None makes it the variable UNIT.heat.
    heat: Annotated[float | None, Key(v.Text, "Heat added from outside, in kW, or unknown.")] = 0.0
    components: Annotated[tuple[str, ...], Key(v.Names, "Components that are balanced here.")] = ()
    leak: Annotated[bool, Key(bool, "Whether a leak here may be a suspect.")] = False
    leak_probability: Annotated[float, Key(v.Probability, "Prior probability of a leak.")] = 0.05
    learn_loss: Annotated[
        bool, Key(v.FlagOrNames, "Whether train fits its leak loss; or what the loss depends on.")
    ] = False
    loss_drivers: tuple[str, ...] = ()  # the variables that it depends on
    in_service: Annotated[
        str | None, Key(v.Name, "A tag that is zero while the unit carries nothing.")
    ] = None

    # Reading and checking

    @classmethod
    @cache
    def declared_keys(cls) -> dict[str, Key]:
        marks = {field.name: getattr(field.type, "__metadata__", ()) for field in fields(cls)}
        return {name: mark[0] for name, mark in marks.items() if mark}

    @classmethod
    def read(cls, document: Document, name: str, given: dict[str, Any]) -> dict[str, Any]:
        """The unit's fields, from the keys that the file gives it."""
        at = ("units", name)
        if cls.balances_heat or "heat" in given:
            if given.get("energy") is False:
                cause = f"{cls.kind} {name} exchanges heat, so energy is true."
                document.refuse((*at, "energy"), cause)
            given["energy"] = True
        given.setdefault("energy", cls.energy_by_default)
        if "heat" in given:
            given["heat"] = document.attempt((*at, "heat"), _heat, given["heat"])
        if isinstance(given.get("learn_loss"), tuple):
            given |= {"learn_loss": True, "loss_drivers": given["learn_loss"]}
        given["components"] = tuple(dict.fromkeys(given.get("components", ())))
        for component in set(given["components"]).intersection(_RESERVED):
            document.refuse((*at, "components"), f"a component cannot be called {component}.")
        return given

    @classmethod
    def ports(cls, document: Document, name: str, given: Mapping[str, Any]) -> Iterator[Port]:
        """For a kind whose keys list its streams, so that they need no `from` and `to`."""
        return iter(())

    def check(self, document: Document, plant: Plant) -> None:
        """Refuse what cannot be, and doubt what is odd."""
        if self.name.lower() in _OUTSIDE and self.kind == Unit.kind:
            cause = f"{self.name} is taken for a junction, with a balance of its own."
            where = ("streams", *self.streams)[:2]
            document.doubt(where, f"{cause} For the environment, leave from or to out.")
        elif not (self.inlets and self.outlets):
            stops = f", so its balance stops the flow in {listed(self.streams)}"
            self._doubt_loose_end(document, plant, stops if self.streams else "")

    def _doubt_loose_end(self, document: Document, plant: Plant, effect: str) -> None:
        lacks = "inlet or outlet" if not self.streams else "outlet" if self.inlets else "inlet"
        hint = document.suggest(self.name, plant.units, but_itself=True)
        where = ("streams", self.streams[0]) if self.streams else self.at
        document.doubt(where, f"unit {self.name} has no {lacks}{effect}.{hint}")

    def _require_one_in_one_out(self, document: Document) -> None:
        if (len(self.inlets), len(self.outlets)) != (1, 1):
            self._refuse_ends(document, "one inlet and one outlet stream")

    def _refuse_ends(self, document: Document, needs: str) -> None:
        has = f"It has {len(self.inlets)} in and {len(self.outlets)} out."
        document.refuse(self.at, f"{self.kind} {self.name} needs {needs}. {has}")

    def references(self) -> Iterator[tuple[str, str, str]]:
        """Each variable that its keys name: the key, words to put before it, and the variable."""
        for name in self.loss_drivers:
            yield "learn_loss", f"the loss of {self.name} follows", name

    # What it is

    @property
    def at(self) -> Keys:
        return "units", self.name

    @property
    def streams(self) -> tuple[str, ...]:
        return self.inlets + self.outlets

    @property
    def spaces(self) -> tuple[Space, ...]:
        return (Space(self.name, self.inlets, self.outlets),)

    @property
    def names(self) -> list[str]:
        """The variables that its keys bring into being."""
        fractions = (f"{stream}.{name}" for name in self.components for stream in self.streams)
        return [*(name for *_, name in self.references()), *fractions]

    @property
    def needs_states(self) -> bool:
        """Whether its equations need its streams' fluids, temperatures and pressures."""
        return self.energy

    @property
    def drops_pressure(self) -> bool:
        """Whether the flow runs through tubes here, as it does to be heated."""
        return self.heat != 0.0

    @property
    def throttled_inlet(self) -> str | None:
        """The inlet whose enthalpy the outlet keeps, where that is all that it keeps."""
        return None

    def tied_pressures(self, plant: Plant) -> tuple[str, ...]:
        """The streams whose pressures its own equations give, once one of them is known."""
        return ()

    def facts(self) -> dict[str, object]:
        """What a trained model assumes about it; see `plant.facts`."""
        inlets, outlets = (" ".join(sorted(ends)) for ends in (self.inlets, self.outlets))
        return {"type": type(self).__name__.lower(), "inlets": inlets, "outlets": outlets}

    # Variables and equations

    @property
    def quantities(self) -> dict[str, Quantity]:
        """Its variables, by what follows UNIT and the dot."""
        return {} if self.heat == 0.0 else {"heat": POWER}

    def fixed(self, plant: Plant, what: str) -> float | None:
        """The value of one of its `quantities`, if the plant file fixes it."""
        return self.heat if what == "heat" else None

    def define(self, build: Builder, what: str) -> None:
        """Add the equation of a quantity that exists only once something names it."""

    def equations(self, build: Builder, loss: Term = NOTHING) -> None:
        """Add its balances. `loss` is a flow in kg/s that leaves it by no stream."""
        self._balance(build, loss)

    def yields(self, build: Builder, inlet: str) -> Mapping[str, Term]:
        """The kilograms of each gas that a kilogram of an inlet adds to a mixture made here."""
        return build.states.mass_fractions(inlet)

    def outside_heat(self, build: Builder) -> Term:
        return self._own(build, "heat") if self.heat is None else as_term(self.heat)

    def _own(self, build: Builder, what: str) -> Term:
        return build.variable_of(self.name, what)

    def _balance(self, build: Builder, loss: Term, released: Term = NOTHING) -> None:
        (space,) = self.spaces
        space.mass(build, loss)
        if self.energy:
            space.heat(build, self.outside_heat(build) + released, loss)
        space.components(build, self.components, loss)

    def _copy(self, build: Builder, what: str, stream: str, original: str) -> None:
        sides = (
            build.states.enthalpy(name) if what == "enthalpy" else build.variable_of(name, what)
            for name in (stream, original)
        )
        build.equate(f"the {what} of {stream} at {self.name}", *sides, unit=self.name)

    def _copy_heat(self, build: Builder, stream: str, original: str) -> None:
        """At one pressure, equal temperatures say the same as equal enthalpies, and are linear."""
        one, other = build.plant.streams[stream], build.plant.streams[original]
        wet = one.is_saturated or other.is_saturated or build.states.enthalpy_source(original)
        alike = one.fluid == other.fluid and not wet
        self._copy(build, "temperature" if alike else "enthalpy", stream, original)


def _heat(written: str) -> float | None:
    if not v.has_number(written) and written != "unknown":
        raise ValueError(f"must be a power, such as 2 MW, or the word unknown, not {written[:40]}.")
    return None if written == "unknown" else v.parse_amount(written).to("kW")
