# Six ways in which boilers fail. To use them, copy this file beside your plant file, put your own
# tags in, and list it under `include`. Then try the rules on a history: diagnosis rules --help
#
# All of a fault's signs must hold. Give each fault signs on two sensors or more: one sensor alone
# may simply be wrong.
format: 1
known_faults:
  tube leak:  # water goes in, and leaves with the gas instead of the steam
    signs: {F_FEED: high, F_MAKEUP: high, F_BLOWING: normal, F_BLOWDOWN: normal}
    probability: 2%
    action: Stop soot blowing, listen at the doors, and tell the shift leader. A leak cuts its neighbours.

  air in-leakage:  # more oxygen and more gas, though the burners get no more air
    signs: {O2_L: high, O2_R: high, O2_STACK: high, F_AIR: normal}
    action: Look for open doors, torn expansion joints and an empty ash seal.

  passing spray valve:  # water flows though the controller has shut the valve
    signs: {F_SPRAY1: {above: [0.5, 1.5]}, T_SH3: low, V_SPRAY1: {below: [5, 2]}}
    probability: 2%
    action: Close the block valve, and see whether the steam temperature recovers.

  blower stuck open:  # as a tube leak, but the blowers' own meter sees the steam go
    signs: {F_BLOWING: {above: [0.7, 1.0]}, F_MAKEUP: high}  # a sound blower takes 0.55 kg/s
    probability: 2%
    action: Find the blower that is still in, and retract it or shut its steam. It erodes the tubes.

  air-heater plugging:  # both of its sides resist, though no more gas flows
    signs: {DP_AH: high, DP_AIR: high, DP_ECO: normal}
    action: Blow the air heater's cold end. If the draught loss stays high, plan a wash.

  wet fuel:  # more fuel for the same steam, and vapour that no leak explains
    signs: {F_FUEL: high, H2O_STACK: high, F_MAKEUP: normal}
    probability: 10%
    action: Take a fuel sample, and feed from a drier pile.
