"""How many of Groove's performances `render --midi` leaves out, or marks as doubtful.

Groove was played to a metronome, so nearly all of its labels are right. Fills do not count.
Run it as `python -m benchmarks.doubts`.
"""

import csv
from collections import Counter

from groovebench.corpora.groove import find_groove
from groovebench.dataset.user_midi import read_user_files
from groovebench.io.midi_channels import DRUM_CHANNEL


def main() -> None:
    folder = find_groove()
    with (folder / "info.csv").open(newline="") as index:
        rows = [row for row in csv.DictReader(index) if row["beat_type"] == "beat"]
    performances = {folder / row["midi_filename"] for row in rows}
    files = read_user_files(folder, drum_channel=DRUM_CHANNEL, roland=True, band=False, faults=[])
    files = [file for file in files if file.path in performances]
    left_out = sum(file.is_mislabelled for file in files)
    print(f"{left_out} of {len(files)} performances are left out: {left_out / len(files):.1%}")
    for doubt, count in Counter(file.pattern.doubt for file in files).most_common():
        print(f"{doubt or 'no doubt'}: {count} ({count / len(files):.1%})")


if __name__ == "__main__":
    main()
