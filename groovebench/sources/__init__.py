"""Music and labels as they come: MIDI, audio, annotations and the public data sets."""
