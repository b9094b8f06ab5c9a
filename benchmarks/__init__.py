"""Speed and statistical targets. `python -m benchmarks` runs them all."""
