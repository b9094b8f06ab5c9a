"""Plants with known truth, for the examples, `evaluate` and the benchmarks."""
