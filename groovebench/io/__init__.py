"""Audio, MIDI, annotation and settings files, in and out, and safe writing."""
