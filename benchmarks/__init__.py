"""Speed and memory beside the tools that one would otherwise use: `python -m benchmarks`."""
