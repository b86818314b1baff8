"""Sizes past which input is refused at once. All lie well above real use."""

MIB = 2**20

MIDI_BYTES = 16 * MIB
MIDI_EVENTS = 1_000_000
MIDI_SECONDS = 2 * 3600
MIDI_BEATS = 200_000
MIDI_PARTS = 256
AUDIO_SECONDS = 6 * 3600
PIPE_BYTES = 8 * 1024 * MIB
ANNOTATION_BYTES = 32 * MIB
YAML_BYTES = MIB
YAML_DEPTH = 20
YAML_NODES = 100_000
ARCHIVE_BYTES = 32 * 1024 * MIB
WIDEST_SCALE = 52  # two octaves
RENDER_BPM = (20, 480)
RENDER_RATE = (8_000, 96_000)  # as FluidSynth's
RENDER_CLIPS = 5_000_000
CLIP_SECONDS = 3 * 3600
CLIP_SAMPLES = 500_000_000  # with its stems, which a worker holds all at once
AUDIO_CACHE_GB = 16
SPARE_DISK_BYTES = 1024 * MIB  # which no cache takes
