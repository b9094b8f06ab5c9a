"""A family of boilers with one flowsheet, which foul, are run and are logged differently."""

from dataclasses import dataclass

SURFACES = ("SH2", "SH1", "ECO")


@dataclass(frozen=True, kw_only=True)
class Design:
    """Triples follow SURFACES. Deposit is the share of the clean UA that it takes away."""

    name: str

    # Soft deposit, per hour, at full load on forest fuel.
    rates: tuple[float, float, float] = (0.003, 0.0035, 0.0018)
    load_power: float = 1.0
    wastewood: float = 2.0  # log of the factor on the rate, were this the whole fuel
    peat: float = -1.5
    sticky_above: float | None = None  # waste wood acts only beyond this share of the fuel
    doubling: float = 120.0  # K of gas temperature that double the rate
    levels_off_at: float | None = None  # the gas sheds as much as it brings
    snowball: float = 0.0  # a rough surface catches more: relative gain per point of soft deposit
    unexplained: float = 0.15  # spread of the log rate that no tag shows

    # Share of the soft deposit that hardens each hour.
    hardening: tuple[float, float, float] = (0.0016, 0.001, 0.0004)
    sinters_after: float | None = None  # hours since the blow at which that share has doubled

    # Blowing, as the operators do it when left to themselves.
    efficiency: float = 0.96
    intervals: tuple[float, ...] = (6, 8, 8, 12, 16, 24, 32)  # hours, drawn at random
    together: bool = False  # one sequence blows every surface
    repeats: float = 0.03  # chance that a blow is repeated at once
    pulse_minutes: float = 10.0
    cost_factor: float = 1.0  # on the plant file's cost of a blow

    # Heat transfer: 1/UA is the sum of a gas-side and a water-side resistance.
    gas_power: float = 0.6
    gas_resistance: float = 0.85  # its share at full load

    # Operation.
    mean_load: float = 0.82
    load_swing: float = 0.12
    daily_swing: float = 0.04
    dispatched: bool = False  # load moves in steps
    fuel_days: float = 4.0  # mean time between changes of fuel
    stop_days: float | None = 35.0  # mean time between stops
    washed: float = 0.4  # share of the stops with an off-line wash

    # Instruments, in sigmas.
    minutes: float = 10.0
    standing: float = 0.5
    noise: float = 0.4
    noise_minutes: float = 0.0  # correlation time


DESIGNS = {
    design.name: design
    for design in (
        Design(name="forest"),
        Design(
            name="demolition",
            rates=(0.006, 0.005, 0.002),
            wastewood=2.6,
            levels_off_at=0.25,
            hardening=(0.002, 0.0012, 0.0003),
            efficiency=0.93,
            intervals=(8,),
            together=True,
            pulse_minutes=30,
            gas_power=0.7,
            stop_days=25,
            washed=0.7,
        ),
        Design(
            name="peat",
            rates=(0.0016, 0.002, 0.001),
            wastewood=1.0,
            peat=-2.5,
            load_power=2.0,
            doubling=300,
            efficiency=0.99,
            intervals=(12, 24, 24, 48),
            cost_factor=0.6,
            gas_power=0.5,
            gas_resistance=0.95,
            minutes=15,
            stop_days=None,
        ),
        Design(
            name="cycling",
            rates=(0.004, 0.003, 0.003),
            peat=-0.5,
            load_power=0.5,
            snowball=0.06,
            intervals=(4, 6, 10, 14, 20),
            repeats=0.12,
            pulse_minutes=15,
            gas_power=0.8,
            gas_resistance=0.6,
            mean_load=0.7,
            daily_swing=0.18,
            dispatched=True,
            stop_days=12,
            washed=0.2,
            minutes=5,
            noise=0.5,
            noise_minutes=8,
        ),
        Design(
            name="straw",
            rates=(0.0035, 0.0025, 0.0012),
            wastewood=4.5,
            sticky_above=0.2,
            doubling=70,
            unexplained=0.25,
            hardening=(0.0015, 0.001, 0.0005),
            sinters_after=16,
            efficiency=0.95,
            intervals=(6, 12, 12, 18, 30),
            cost_factor=1.6,
            mean_load=0.88,
            fuel_days=2.5,
            standing=0.7,
            noise=0.3,
            minutes=20,
        ),
    )
}
