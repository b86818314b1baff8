#!/bin/sh
# Usage: predict.sh AUDIO_FOLDER PREDICTION_FOLDER
# Stands in for a tracker in any language: it answers every exported WAV file with bars of 2 s.
set -eu
mkdir -p "$2"
for clip in "$1"/*.wav; do
    seconds=$(($(wc -c <"$clip") / 44100))
    seq 1 2 "$seconds" >"$2/$(basename "$clip" .wav).beats"
done
