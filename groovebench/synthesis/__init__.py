"""Notes to audio, through FluidSynth."""
