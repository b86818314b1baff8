"""Decoding any audio or video file with PyAV, and noting what was amiss with it."""

from collections.abc import Iterator
from itertools import chain, groupby
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer

from groovebench.io.audio_containers import StreamFile, streams_of
from groovebench.units import Array

_BLOCK = 2**15
_JITTER_S = 0.05  # of timestamps: a frame that comes later than this follows a gap
_ROUNDING_S = 0.25  # of a stated length
_OPTIONS = {
    "protocol_whitelist": "none",  # a playlist could name any file or host
    # These halve the time of a WAV file: long packets, and few of them searched for another codec.
    "max_size": str(2 * _BLOCK),
    "max_probe_packets": "2",
}


class AudioFile:
    """`is_damaged` and `gaps_s` are complete once `blocks` has ended."""

    def __init__(self, path: Path) -> None:
        self.path, self.is_damaged, self.gaps_s, self.promised_s = path, False, 0.0, 0.0
        self._padding_s = 0.0  # past the stated end: known only when the last block comes

    def blocks(self) -> Iterator[tuple[int, Array]]:
        """The sample rate, and float32 (frames, channels), on the clock of any video."""
        with self.path.open("rb") as file:
            for stream in streams_of(file):
                self.is_damaged |= stream.is_cut
                self.promised_s = self._padding_s = 0.0
                try:
                    with av.open(
                        StreamFile(file, stream),
                        "r",
                        container_options=_OPTIONS,
                        metadata_errors="ignore",
                    ) as container:
                        for rate, block in _gathered(self._frames(container)):
                            yield rate, block[: max(len(block) - round(self._padding_s * rate), 0)]
                except av.FFmpegError as error:
                    if isinstance(error, MemoryError):
                        raise
                    self.is_damaged = True

    def _frames(self, container: InputContainer) -> Iterator[av.AudioFrame]:
        stream = container.streams.best("audio")
        if not isinstance(stream, av.AudioStream):
            # Only a film may lack it.
            self.is_damaged |= not container.streams.video
            return
        if stream.codec_context is None:
            self.is_damaged = True
            return
        if stream.codec_context.name == "flac":
            stream.codec_context.options = {"err_detect": "crccheck+explode"}
        stream.codec_context.thread_count = 1
        # With no length header, FFmpeg guesses a length from the first frames' bit rate.
        if container.start_time or container.format.name not in ("mp3", "aac"):
            self.promised_s = (container.duration or 0) / av.time_base
        start_s = now_s = (container.start_time or 0) / av.time_base
        reached_s, has_failed = 0.0, False
        for packet in container.demux():
            if packet.stream is not stream:
                ticks = (packet.pts or 0) + (packet.duration or 0)
                reached_s = max(reached_s, ticks * float(packet.time_base))
                continue
            try:
                frames = stream.decode(packet)
            except av.FFmpegError:
                # Before the first frame and after the last, what is no audio may be a tag.
                has_failed = now_s > start_s
                continue
            for frame in frames:
                self.is_damaged |= has_failed
                late_s = (frame.time or now_s) - now_s
                if late_s > (0 if now_s == start_s and container.streams.video else _JITTER_S):
                    self.gaps_s += late_s * (now_s > start_s)
                    yield from _silence(frame, round(late_s * frame.sample_rate))
                    now_s += late_s
                now_s += frame.samples / frame.sample_rate
                yield frame
        self.is_damaged |= max(reached_s, now_s) < self.promised_s - _ROUNDING_S
        if self.promised_s and 0 < (extra_s := now_s - start_s - self.promised_s) < _JITTER_S:
            self._padding_s = extra_s


def _silence(like: av.AudioFrame, samples: int) -> Iterator[av.AudioFrame]:
    for done in range(0, samples, _BLOCK):
        zeros = np.zeros((1, min(_BLOCK, samples - done)), np.float32)
        frame = av.AudioFrame.from_ndarray(zeros, "flt", "mono")
        frame.sample_rate = like.sample_rate
        yield frame


def _gathered(frames: Iterator[av.AudioFrame]) -> Iterator[tuple[int, Array]]:
    """Long blocks of one type: NumPy is slow on a codec's short frames."""
    for (rate, *_), run in groupby(frames, lambda f: (f.sample_rate, f.format.name, f.layout.name)):
        queue, converter = av.AudioFifo(), av.AudioResampler("flt")
        for frame in chain(run, [None]):
            if frame is not None:
                frame.pts = None  # or the queue would refuse their jitter
                queue.write(frame)
            if (frame is None or queue.samples >= _BLOCK) and (whole := queue.read()):
                for block in converter.resample(whole):
                    yield rate, block.to_ndarray().reshape(block.samples, -1)
