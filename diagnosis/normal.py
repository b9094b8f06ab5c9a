"""Constants of the normal distribution."""

Z_95 = 1.96  # as VDI 2048 rounds it
NORMAL_MAD = 1.4826  # its sigma over its median absolute deviation
