"""The three process examples, with a truth that is worked out without the balances."""

from diagnosis.simulation.process.runs import (
    PROCESSES,
    Run,
    example_readings,
    readings_of,
    simulate,
)

__all__ = ["PROCESSES", "Run", "example_readings", "readings_of", "simulate"]
