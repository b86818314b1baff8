"""The machine: its folders, memory, cores, GPUs and clusters."""
