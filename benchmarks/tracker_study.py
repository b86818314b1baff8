"""What each step of the packaged tracker is worth: python -m benchmarks.tracker_study

It scores GTZAN's validation clips and held-out rendered songs, never the test clips, and writes to
`results/tracker/decoders.csv`.
"""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import torch

from benchmarks.listener import Listener
from groovebench.decoding.decoder import DecoderSettings
from groovebench.io.tables import write_csv
from groovebench.networks.catalogue import config_of
from groovebench.networks.checkpoint import load_checkpoint
from groovebench.networks.contract import build_network
from groovebench.tracking.loading import PACKAGED_MODEL, load_packaged
from pipelines.tracker.experiment import TRACK

RESULTS = Path("results/tracker/decoders.csv")
SPACES = DecoderSettings().spaces(TRACK.metres)
NEVER = 1e6


def main() -> None:
    """Add the steps one by one."""
    torch.set_num_threads(1)
    network = load_checkpoint(PACKAGED_MODEL)[0]
    packaged = load_packaged("cpu").decoder
    config = config_of("inv_plus_bars") | {"members": len(network.bars)}
    smaller = build_network("inv_plus_bars", config)
    smaller.load_state_dict(network.state_dict(), strict=False)
    without_notes = Listener(smaller.eval())
    listener = Listener(network)
    unheard = replace(packaged, heard_share=0)
    plain = replace(unheard, fast_cost=0)
    one_metre = replace(plain, metre_cost=NEVER)
    usual = SPACES[1:3]  # three or four beats in a bar
    steps = {
        "paper": (DecoderSettings(packaged.sigma, packaged.tempo_penalty), usual, False),
        "tempo_at_each_beat": (replace(one_metre, rubato_cost=NEVER), usual, False),
        "free_player": (one_metre, usual, False),
        "metres_2_to_7": (one_metre, SPACES, False),
        "changes_of_metre": (plain, SPACES, False),
        "fast_beats_cost": (unheard, SPACES, False),
        "bar_networks": (replace(unheard, bar_weight=0), SPACES, True),
        "bars_choose_the_beats": (unheard, SPACES, True),
    }
    rows = {
        name: without_notes.scores(settings, spaces, with_bars, delayed=False)
        for name, (settings, spaces, with_bars) in steps.items()
    }
    rows["note_network"] = listener.scores(packaged, SPACES, delayed=False)
    rows["soft_attacks"] = listener.scores(packaged, SPACES)
    write_csv(RESULTS, pd.DataFrame(rows).T.reset_index(names="decoder"))


if __name__ == "__main__":
    main()
