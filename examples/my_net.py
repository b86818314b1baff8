from torch import Tensor, nn

from groovebench import TempoInvariantConv1d


class MyNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Conv1d(64, 8, kernel_size=5, padding=2),
            nn.ReLU(),
            TempoInvariantConv1d(8, 8, pattern_samples=32),
            nn.ReLU(),
            TempoInvariantConv1d(8, 1, pattern_samples=32),
        )
        nn.init.constant_(self.layers[-1].bias, -5)  # downbeats are rare

    def forward(self, features: Tensor) -> Tensor:
        """(batch, 64, frames) to downbeat logits (batch, tempi, frames)."""
        return self.layers(features)[:, 0]
