# Takes carbon monoxide and carbon dioxide out of synthesis gas: 10 units, 22 streams, 4 levels.
# The plant is our own, of the size in Hadjiski, Christova and Groumpos (1999). Its readings are
# simulated, and FI-12 reads 14 t/h high from 04:00.
#
#   raw gas ─► shift1 ─► shift2 ─► oxidiser ─► cooler ─► separator ─► absorber ─► clean gas
#                                                                     ▲ ▲   │ rich solution
#                                                    semi-lean ───────┘ │   ▼
#                                                    lean ──────────────┘  tee ─► stripper_a, _b
#                                                                                    │
#                                                          carbon dioxide ◄─ condenser
#
# Try:  diagnosis reconcile plant.yaml readings.csv --window 1h
#       diagnosis suspects plant.yaml readings.csv
format: 1
name: Gas cleaning with tanks (simulated)

# A stream with no `from` enters the plant, and one with no `to` leaves it.
streams:
  raw_gas: {to: shift1}
  shift_steam: {to: shift1}
  gas1: {from: shift1, to: shift2}
  quench: {to: shift2}
  gas2: {from: shift2, to: oxidiser}
  air: {to: oxidiser}
  gas3: {from: oxidiser, to: cooler}
  hot_condensate: {from: cooler}
  gas4: {from: cooler, to: separator}
  cold_condensate: {from: separator}
  gas5: {from: separator, to: absorber}
  lean: {from: stripper_b, to: absorber}
  semi_lean: {from: stripper_a, to: absorber}
  clean_gas: {from: absorber}
  rich: {from: absorber, to: tee}
  rich_a: {from: tee, to: stripper_a}
  rich_b: {from: tee, to: stripper_b}
  stripping_steam: {to: stripper_a}
  vapour_a: {from: stripper_a, to: condenser}
  vapour_b: {from: stripper_b, to: condenser}
  reflux: {from: condenser, to: stripper_b}
  carbon_dioxide: {from: condenser}

# The six units that are not listed hold nothing back: what goes in comes out. In a tank, the
# difference must match the change of level, so the readings need times.
units:
  separator:
    type: tank
    density: 990 kg/m3
    # A lying drum, 2 m across and 6 m long. Its area changes with the level, so it has a table.
    volumes:
      - [0 m, 0 m3]
      - [0.2 m, 0.981 m3]
      - [0.4 m, 2.684 m3]
      - [0.6 m, 4.756 m3]
      - [0.8 m, 7.041 m3]
      - [1.0 m, 9.425 m3]
      - [1.2 m, 11.809 m3]
      - [1.4 m, 14.094 m3]
      - [1.6 m, 16.166 m3]
      - [1.8 m, 17.869 m3]
      - [2.0 m, 18.850 m3]
  absorber: {type: tank, area: 12 m2, density: 1250 kg/m3}
  stripper_a: {type: tank, area: 16 m2, density: 1220 kg/m3}
  stripper_b: {type: tank, area: 14 m2, density: 1220 kg/m3}

# `sigma` is the error that a healthy instrument may have, in its unit or as a share of the reading.
sensors:
  FI-01: {measures: raw_gas.flow, unit: t/h, sigma: 1.5%, description: Raw gas}
  FI-02: {measures: shift_steam.flow, unit: t/h, sigma: 2%, description: Steam to the first shift}
  FI-03: {measures: gas1.flow, unit: t/h, sigma: 2%, description: Gas after the first shift}
  FI-04: {measures: quench.flow, unit: t/h, sigma: 1.5%, description: Quench water}
  FI-05: {measures: gas2.flow, unit: t/h, sigma: 2%, description: Gas after the second shift}
  FI-06: {measures: air.flow, unit: t/h, sigma: 2%, description: Oxidation air}
  FI-07: {measures: gas3.flow, unit: t/h, sigma: 2%, description: Gas after the oxidiser}
  FI-08: {measures: hot_condensate.flow, unit: t/h, sigma: 1.5%, description: Cooler condensate}
  FI-09: {measures: gas4.flow, unit: t/h, sigma: 2%, description: Gas after the cooler}
  FI-10: {measures: cold_condensate.flow, unit: t/h, sigma: 1.5%, description: Separator drain}
  FI-11: {measures: gas5.flow, unit: t/h, sigma: 1.5%, description: Gas to the absorber}
  FI-12: {measures: lean.flow, unit: t/h, sigma: 1%, description: Lean solution}
  FI-13: {measures: semi_lean.flow, unit: t/h, sigma: 1%, description: Semi-lean solution}
  FI-14: {measures: clean_gas.flow, unit: t/h, sigma: 1.5%, description: Clean gas}
  FI-15: {measures: rich.flow, unit: t/h, sigma: 1%, description: Rich solution}
  FI-16: {measures: rich_a.flow, unit: t/h, sigma: 1%, description: Rich solution to stripper A}
  FI-17: {measures: rich_b.flow, unit: t/h, sigma: 1%, description: Rich solution to stripper B}
  FI-18: {measures: stripping_steam.flow, unit: t/h, sigma: 2%, description: Stripping steam}
  FI-19: {measures: vapour_a.flow, unit: t/h, sigma: 2.5%, description: Vapour from stripper A}
  FI-20: {measures: vapour_b.flow, unit: t/h, sigma: 2.5%, description: Vapour from stripper B}
  FI-21: {measures: reflux.flow, unit: t/h, sigma: 1.5%, description: Reflux}
  FI-22: {measures: carbon_dioxide.flow, unit: t/h, sigma: 2%, description: Carbon dioxide}
  LI-01: {measures: separator.level, unit: m, sigma: 0.01, description: Separator level}
  LI-02: {measures: absorber.level, unit: m, sigma: 0.01, description: Absorber sump level}
  LI-03: {measures: stripper_a.level, unit: m, sigma: 0.01, description: Stripper A sump level}
  LI-04: {measures: stripper_b.level, unit: m, sigma: 0.01, description: Stripper B sump level}
