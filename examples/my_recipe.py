"""A recipe: a custom front end, augmentation, network, loss and optimiser, with our decoder."""

import mir_eval
import numpy as np
import torch
from torch import nn
from torch.nn import functional

import groovebench

FRAME_RATE, BANDS, WIDTH, WINDOW, BATCH = 50, 24, 32, 500, 16
EPOCHS, LEARNING_RATE, OCTAVES = 15, 0.005, 0.6
EDGES = np.unique(np.geomspace(1, 512, 29).round()).astype(int)[: BANDS + 1]


def spectrogram(audio):
    """Magnitudes as (bands, frames), in bands of even width in octaves."""
    bins = torch.stft(audio, 1024, 441, window=torch.hann_window(1024), return_complex=True).abs()
    return torch.stack([band.mean(0) for band in bins.tensor_split(EDGES.tolist())[1:-1]])


def varied(bands, beats, numbers):
    """A clip at another tempo, through a random equaliser."""
    frames = round(bands.shape[1] * 2 ** np.random.uniform(-OCTAVES, OCTAVES))
    gains = functional.interpolate(torch.randn(1, 1, 6), len(bands), mode="linear")[0].T.exp()
    stretched = functional.interpolate(bands[None], frames, mode="linear", align_corners=True)[0]
    return stretched * gains, beats * (frames - 1) / (bands.shape[1] - 1), numbers


def window(bands, beats, numbers):
    """A random window, and each frame's class: 0 no beat, 1 downbeat, 2 another beat."""
    classes = torch.zeros(bands.shape[1], dtype=torch.long)
    for shift in range(-2, 3):
        frames = (beats * FRAME_RATE + shift).round().long().clamp(0, len(classes) - 1)
        classes[frames] = 1 + (numbers != 1)
    first = np.random.randint(max(len(classes) - WINDOW, 0) + 1)
    cut = (-first, first + WINDOW - len(classes))
    return functional.pad(bands, cut), functional.pad(classes, cut, value=-100)


class Network(nn.Module):
    def __init__(self):
        super().__init__()
        self.front = nn.Conv1d(2 * BANDS, WIDTH, 3, padding=1)
        self.blocks = nn.ModuleList(
            nn.Sequential(
                nn.BatchNorm1d(WIDTH),
                nn.GELU(),
                nn.Conv1d(WIDTH, WIDTH, 5, dilation=step, padding=2 * step),
                nn.Dropout1d(0.1),
            )
            for step in (1, 2, 4, 8, 16, 32, 1, 3, 9, 27)
        )
        self.head = nn.Sequential(nn.GELU(), nn.Conv1d(WIDTH, 3, 1))

    def forward(self, bands):
        level = torch.log1p(10 * bands / (bands.square().mean((1, 2), True).sqrt() + 1e-6))
        x = self.front(torch.cat([level, level.diff(prepend=level[..., :1]).relu()], 1))
        for block in self.blocks:
            x = x + block(x)
        return self.head(x)


def fit(train, validation, device):
    """Train on one fold's clips, and return a tracker."""
    train, validation = (
        [(spectrogram(clip["audio"]), clip["beats"], clip["numbers"]) for clip in clips]
        for clips in (train, validation)
    )
    network = Network().to(device)
    steps = EPOCHS * len(train) // BATCH + 4
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, LEARNING_RATE, steps)
    for _ in range(steps):
        drawn = [window(*varied(*train[i])) for i in np.random.randint(len(train), size=BATCH)]
        bands, classes = (torch.stack(values).to(device) for values in zip(*drawn, strict=True))
        optimiser.zero_grad()
        functional.cross_entropy(network(bands), classes).backward()
        optimiser.step()
        schedule.step()
    network.eval().requires_grad_(False)

    def logits(bands):
        scores = network(bands[None].to(device))[0]
        return scores[1:] - scores[0]

    heard = [(logits(b), beats[n == 1]) for b, beats, n in (varied(*c) for c in validation * 3)]

    def score(sigma):
        found = ((groovebench.decode(output, sigma=sigma), true) for output, true in heard)
        return sum(mir_eval.beat.f_measure(t.numpy(), f[f[:, 1] == 1, 0]) for f, t in found)

    sigma = max((1, 3, 10, 30, 100), key=score)

    def tracker(audio, sample_rate, metres=(4,)):
        found = logits(spectrogram(torch.from_numpy(audio)))
        return groovebench.decode(found, metres=metres, sigma=sigma)

    return tracker
