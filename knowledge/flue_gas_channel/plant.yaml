# The air and flue gas path of a wood-fired boiler, in the manner of Karlsson (2004), report 1.
# Few of its flows have a meter, so soft sensors work them out from what is measured. Its readings
# are simulated, and the stack meter FI-401 reads 15% low from 12:00.
#
#   fuel, primary and secondary air              feedwater                    leaking air
#                 ▼                                  ▼                             ▼
#              furnace ─────────────────────► economiser ─────► tee ─────► air_heater ─► stack
#                 ▲                                              │
#                 └──────────────── recirculation ───────────────┘
#
# Try:  diagnosis reconcile plant.yaml readings.csv --to "2026-01-05 11:00"
#       diagnosis suspects plant.yaml readings.csv
format: 1
name: Flue gas channel with soft sensors (simulated)

# Mole fractions, for wood with 45% moisture and 4% oxygen in the dry gas. They set only the gas's
# heat capacity, which moves by less than 1% over the usual range of fuel.
fluids:
  flue_gas:
    composition: {N2: 0.606, H2O: 0.229, CO2: 0.127, O2: 0.031, Ar: 0.007}

# Only streams in a heat balance need a fluid.
streams:
  fuel: {to: furnace}
  primary_air: {to: furnace}
  secondary_air: {to: furnace}
  hot_gas: {from: furnace, to: economiser, fluid: flue_gas}
  cooled_gas: {from: economiser, to: tee, fluid: flue_gas}
  recirculation: {from: tee, to: furnace}
  spent_gas: {from: tee, to: air_heater}
  leaking_air: {to: air_heater}
  stack: {from: air_heater}
  feedwater: {to: economiser, fluid: water, pressure: 112 bar}
  hot_water: {from: economiser, fluid: water, pressure: 110 bar}

# The economiser is a soft sensor too: the heat that the water gains tells the flow of gas.
units:
  economiser: {type: exchanger, hot: [hot_gas, cooled_gas], cold: [feedwater, hot_water]}

# What is not a stream's flow, temperature or pressure is declared here, and keeps its own unit.
variables:
  feeder_speed: {unit: rpm, min: 0, start: 40}
  moisture: {unit: percent, min: 0, max: 100, start: 45}
  dry_fuel: {unit: kg/s, min: 0, start: 5}
  venturi_drop: {unit: mbar, min: 0, start: 10}
  air_temperature: {unit: degC, start: 25}
  furnace_oxygen: {unit: percent, min: 0, max: 20, start: 4}
  stack_oxygen: {unit: percent, min: 0, max: 20, start: 5}
  air_ratio: {min: 1, start: 1.2}

# In equations, flows are in kg/s. Every result carries the uncertainty of what went into it.
equations:
  # The screw feeder moves 0.22 kg/s for each rpm.
  - fuel.flow = 0.22 * feeder_speed
  - dry_fuel = fuel.flow * (1 - moisture / 100)
  # A venturi: flow goes with the root of pressure drop times density, which is 353 / T for air.
  - primary_air.flow = 4.2 * sqrt(venturi_drop * 353 / (air_temperature + 273.15))
  # A kilogram of dry wood needs 6.03 kg of air. Oxygen in the dry gas tells how much more it got.
  - air_ratio = 1 + 0.9925 * furnace_oxygen / (20.95 - furnace_oxygen)
  - primary_air.flow + secondary_air.flow = 6.03 * dry_fuel * air_ratio
  # The rise in oxygen on the way to the stack tells how much air leaks in.
  - leaking_air.flow = 6.03 * dry_fuel * (1 + 0.9925 * stack_oxygen / (20.95 - stack_oxygen) - air_ratio)

# A soft sensor's own doubt goes into the sigma of its main input: a tachometer is far better than
# 4%, but the mass of wood in one turn of the screw is not.
sensors:
  SI-101: {measures: feeder_speed, unit: rpm, sigma: 4%, description: Fuel feeder speed}
  MI-101: {measures: moisture, unit: percent, sigma: 1.5, description: Fuel moisture}
  PDI-201: {measures: venturi_drop, unit: mbar, sigma: 4%, description: Primary air venturi}
  TI-201: {measures: air_temperature, unit: degC, sigma: 1, description: Air at the venturi}
  FI-202: {measures: secondary_air.flow, unit: kg/s, sigma: 2.5%, description: Secondary air}
  AI-301: {measures: furnace_oxygen, unit: percent, sigma: 0.15, description: Dry oxygen after the economiser}
  TI-301: {measures: hot_gas.temperature, unit: degC, sigma: 3, description: Gas before the economiser}
  TI-302: {measures: cooled_gas.temperature, unit: degC, sigma: 2, description: Gas after the economiser}
  FI-303: {measures: recirculation.flow, unit: kg/s, sigma: 3%, description: Recirculated gas}
  AI-401: {measures: stack_oxygen, unit: percent, sigma: 0.15, description: Dry oxygen in the stack}
  FI-401: {measures: stack.flow, unit: kg/s, sigma: 2%, description: Stack flow}
  FI-501: {measures: feedwater.flow, unit: t/h, sigma: 1%, description: Feedwater flow}
  TI-501: {measures: feedwater.temperature, unit: degC, sigma: 0.7, description: Water before the economiser}
  TI-502: {measures: hot_water.temperature, unit: degC, sigma: 0.7, description: Water after the economiser}
