"""The keys of a plant file. Each description is shown by editors, through the JSON Schema."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field
from pydantic.json_schema import GenerateJsonSchema

from diagnosis.plant import values as v
from diagnosis.plant.model import Phase
from diagnosis.plant.shape import Section

FORMAT = 1


def _key(description: str, **more: Any) -> Any:
    """An optional key. Defaults belong to the classes in `model`, and are not repeated here."""
    return Field(None, description=description, **more)


def _entries(description: str) -> Any:
    return Field(default_factory=dict, description=description)


def _items(description: str) -> Any:
    return Field(default_factory=list, description=description)


def _requires(*keys: str) -> ConfigDict:
    """Only editors are told. Were pydantic told, one missing key would hide its whole section."""
    return ConfigDict(json_schema_extra={"required": [*keys]})


class FluidKeys(Section):
    cp: v.SpecificHeat | None = _key("Constant specific heat, in kJ/kg/K.")
    composition: dict[v.Name, v.Share] | None = _key("Mole fractions of a gas, by species.")


class StreamKeys(Section):
    source: v.Name | None = _key("The unit it leaves; left out, the environment.", alias="from")
    target: v.Name | None = _key("The unit it enters; left out, the environment.", alias="to")
    fluid: v.Name | None = _key("water, or a name under fluids.")
    pressure: v.Pressure | None = _key("A fixed pressure, in bar absolute.")
    temperature: v.Temperature | None = _key("A fixed temperature, in °C.")
    phase: Phase | None = _key("The state of water; left out, pressure and temperature decide.")
    quality: v.Share | None = _key("The fixed vapour fraction of wet steam.")
    reversible: bool | None = _key("Whether the flow may be negative.")


class UnitKeys(Section):
    type: Literal["junction", "splitter", "header", "exchanger", "tank", "pipe"] = Field(
        default="junction", description="The kind of unit."
    )
    energy: bool | None = _key("Whether the unit has a heat balance.")
    heat: v.Text | None = _key("Heat added from outside, in kW, or unknown.")
    components: v.Names | None = _key("Components that are balanced here.")
    leak: bool | None = _key("Whether a leak here may be a suspect.")
    leak_probability: v.Probability | None = _key("Prior probability of a leak.")
    learn_loss: v.FlagOrNames | None = _key(
        "Whether train fits its condensate and leak loss; or variables that the loss depends on."
    )

    hot: v.Names | None = _key("Exchanger: the hot side's inlets and, last, its outlet.")
    cold: v.Names | None = _key("Exchanger: the cold side's inlets and, last, its outlet.")
    arrangement: Literal["counter", "parallel"] | None = _key("Exchanger: how the sides flow.")

    density: v.Density | None = _key("Tank: density of the contents, in kg/m³.")
    area: v.Area | None = _key("Tank: cross-section, in m².")
    volumes: list[tuple[v.Level, v.Volume]] | None = _key("Tank: rows of [level, volume].")

    length: v.Length | None = _key("Pipe: length, in m.")
    diameter: v.Length | None = _key("Pipe: inner diameter, in m.")
    wall: v.Thickness | None = _key("Pipe: wall thickness, in m.")
    roughness: v.Thickness | None = _key("Pipe: wall roughness, in m.")
    fittings: v.NotNegative | None = _key("Pipe: sum of the local loss coefficients.")
    insulation: v.Thickness | None = _key("Pipe: insulation thickness, in m.")
    conductivity: v.Conductivity | None = _key("Pipe: the insulation's conductivity, in W/m/K.")
    ambient: v.Text | None = _key("Pipe: the air temperature, or the variable that holds it.")
    wind: v.Speed | None = _key("Pipe: wind speed, in m/s.")
    friction_factor: v.Positive | None = _key("Pipe: multiplies the pressure drop.")
    heat_loss_factor: v.Positive | None = _key("Pipe: multiplies the heat loss.")
    tolerance: v.Probability | None = _key("Pipe: relative sigma of the factors until fitted.")


class VariableKeys(Section):
    unit: v.Text | None = _key("The unit in which equations and results hold it.")
    start: v.AnyAmount | None = _key("Where the solver starts.")
    min: v.Bound = _key("Lower bound.")
    max: v.Bound = _key("Upper bound.")
    description: v.Text | None = _key("A note for the reader of this file.")


class SensorKeys(Section):
    measures: v.Name | None = _key("The variable it measures; left out, it is only monitored.")
    unit: v.Text | None = _key("The unit of its readings.")
    sigma: v.Spread | None = _key("A healthy error: a number, or a percentage of the reading.")
    half_width_95: v.Spread | None = _key("In place of sigma: 1.96 times it.")
    sigma_min: v.AnyAmount | None = _key("The least sigma, for a percentage near zero.")
    description: v.Text | None = _key("What it is, in plant words.")
    fault_probability: v.Probability | None = _key("Prior probability of a fault.")
    last_calibrated: v.Day | None = _key("The date of its last calibration.")
    range: tuple[v.AnyAmount, v.AnyAmount] | None = _key("[lowest, highest] that it can read.")
    span: tuple[v.AnyAmount, v.AnyAmount] | None = _key("What 0% and 100% stand for.")
    density: v.AnyAmount | None = _key("Turns its volume flow into a mass flow.")
    set_point: bool | None = _key("Whether it may rightly stand still.")
    node_id: v.Text | None = _key("Its OPC UA node.")


class LoadKeys(Section):
    model_config = _requires("tag", "full")

    tag: v.Name | None = _key("The sensor that shows the load.")
    full: v.Spread | None = _key("Its reading at full load.")


class IndicatorKeys(Section):
    model_config = _requires("tag", "fouling")

    tag: v.Name | None = _key("The sensor that shows fouling.")
    fouling: Literal["raises", "lowers"] | None = _key("What fouling does to its reading.")
    correct_for: v.Names = _items("Tags, besides the load, that also move it.")


class SurfaceKeys(Section):
    model_config = _requires("blow_cost", "loss_cost")

    blow_cost: v.NotNegative | None = _key("The cost of one blow.")
    loss_cost: v.NotNegative | None = _key(
        "The cost of an hour at full load with one percentage point of cleanliness, "
        "or one unit of the indicator, lost."
    )
    indicator: IndicatorKeys | None = _key("Shows fouling where there is no exchanger.")
    blower: v.Name | None = _key("A tag that is non-zero while blowing; else blows are inferred.")
    min_interval: v.Hours | None = _key("The least time between blows, in hours.")
    max_interval: v.Hours | None = _key("The longest time between blows, in hours.")
    clean: v.AnyAmount | None = _key("Clean UA in kW/K, or the clean indicator, at full load.")
    hard_limit: v.Spread | None = _key("Hard fouling that the season should not pass.")


class SootBlowingKeys(Section):
    model_config = _requires("load", "surfaces")

    load: LoadKeys | None = _key("The boiler's load.")
    surfaces: dict[v.Name, SurfaceKeys] = _entries("The surfaces that foul, by name.")
    conditions: v.Names = _items("Tags that may drive fouling.")
    season_end: v.Day | None = _key("The date of the next wash.")
    off_below: v.Share | None = _key("Share of full load under which the boiler is off.")
    least_load: v.Share | None = _key("Share of full load needed to blow.")
    one_at_a_time: bool | None = _key("Whether only one surface can be blown at once.")
    network: v.Text | None = _key("Your own Bayesian network file.")


class PlacementKeys(Section):
    costs: dict[v.Name, v.Positive] = _entries("The cost of a new sensor, by variable.")
    unmeasurable: v.Names = _items("Variables where no sensor can go.")


# Sheets and included files are read before the keys are checked; only editors see these forms.
_Sensors = Annotated[
    dict[v.Name, SensorKeys],
    BeforeValidator(lambda value: value, json_schema_input_type=dict[v.Name, SensorKeys] | str),
]


class PlantKeys(Section):
    """A plant for plant-diagnosis."""

    format: Annotated[int, Field(ge=1, le=FORMAT)] = Field(
        default=FORMAT, description="Format version."
    )
    name: v.Text | None = _key("The plant's name.")
    timezone: v.Name | None = _key("The zone of times with no offset, such as Europe/Stockholm.")
    atmosphere: v.Pressure | None = _key("Added to gauge pressures, in bar.")
    include: v.Texts = _items("More plant files, or sensor sheets, relative to this file.")
    fluids: dict[v.Name, FluidKeys] = _entries("Fluids other than water, by name.")
    streams: dict[v.Name, StreamKeys] = _entries("Streams, by name.")
    units: dict[v.Name, UnitKeys] = _entries("Units that are more than a junction, by name.")
    variables: dict[v.Name, VariableKeys] = _entries("Free variables, by name.")
    equations: v.Texts = _items("Equations, each written left = right.")
    sensors: _Sensors = _entries("Sensors by tag, or the name of a CSV or xlsx sheet of them.")
    correlations: list[tuple[v.Name, v.Name, v.Number] | None] = _items(
        "Rows of [tag, tag, coefficient]."
    )
    soot_blowing: SootBlowingKeys | None = _key("The surfaces to track and advise on.")
    placement: PlacementKeys | None = _key("What new sensors would cost.")


class _ForEditors(GenerateJsonSchema):
    """Leaves out the titles and null defaults, which would only crowd an editor's help."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def default_schema(self, schema: Any) -> Any:
        return self.generate_inner(schema["schema"])


def json_schema() -> dict[str, Any]:
    schema = PlantKeys.model_json_schema(schema_generator=_ForEditors)
    for name in ("FluidKeys", "StreamKeys", "UnitKeys", "VariableKeys", "SensorKeys"):
        schema["$defs"][name]["type"] = ["object", "null"]  # an entry may be a bare name
    draft = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": draft, **schema, "title": "Plant file"}
