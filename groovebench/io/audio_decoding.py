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
_LIP_SYNC_S = 0.02  # how far the sound may stray from the picture
_LONGEST_OVERLAP_S = 1  # a timestamp that goes back further has started counting again
_ROUNDING_S = 0.25  # of a stated length
_OPTIONS = {
    "protocol_whitelist": "none",  # a playlist could name any file or host
    # These halve the time of a WAV file: long packets, and few of them searched for another codec.
    "max_size": str(2 * _BLOCK),
    "max_probe_packets": "2",
}


class AudioTrack:
    """One of a file's audio tracks, counted from 0.

    `is_damaged`, `gaps_s` and the file's `track_count` are complete once `blocks` has ended.
    """

    def __init__(self, path: Path, index: int) -> None:
        self.path = path
        self.index = index
        self.track_count = 0
        self.is_damaged = False
        self.gaps_s = 0.0
        self.promised_s = 0.0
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
        tracks = [track for track in container.streams.audio if track.codec_context and track.rate]
        self.track_count = max(self.track_count, len(tracks))
        if not tracks:
            is_silent_film = container.streams.video and not container.streams.audio
            self.is_damaged |= not is_silent_film
        if self.index >= len(tracks):
            return
        stream = tracks[self.index]
        if stream.codec_context.name == "flac":
            stream.codec_context.options = {"err_detect": "crccheck+explode"}
        stream.codec_context.thread_count = 1
        # With no length header, FFmpeg guesses a length from the first frames' bit rate.
        if container.start_time or container.format.name not in ("mp3", "aac"):
            self.promised_s = (container.duration or 0) / av.time_base
        start_s = now_s = (container.start_time or 0) / av.time_base
        has_picture = bool(container.streams.video)
        reached_s = 0.0
        has_failed = False
        for packet in container.demux():
            if packet.stream is not stream:
                if packet.stream.type != "data":  # a timecode's one packet spans the whole film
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
                # Sound may start late, also just after its first frame, as in a fragmented MP4.
                if late_s > _JITTER_S and now_s > start_s + _ROUNDING_S:
                    self.gaps_s += late_s
                for piece in _on_time(frame, late_s, has_picture, is_first=now_s == start_s):
                    now_s += piece.samples / piece.sample_rate
                    yield piece
        self.is_damaged |= max(reached_s, now_s) < self.promised_s - _ROUNDING_S
        extra_s = now_s - start_s - self.promised_s
        if self.promised_s and 0 < extra_s < _JITTER_S:
            self._padding_s = extra_s


def _on_time(
    frame: av.AudioFrame, late_s: float, has_picture: bool, *, is_first: bool
) -> Iterator[av.AudioFrame]:
    """Put silence before a frame that comes late. In a film, also cut one that comes early.

    Clips that were joined without encoding them again overlap by their codec's padding.
    """
    tolerance_s = _JITTER_S
    if has_picture:
        tolerance_s = 0 if is_first else _LIP_SYNC_S
    samples = round(abs(late_s) * frame.sample_rate)
    if late_s > tolerance_s:
        yield from _silence(frame, samples)
    overlaps = has_picture and _LIP_SYNC_S < -late_s < _LONGEST_OVERLAP_S
    if not overlaps:
        yield frame
    elif samples < frame.samples:
        queue = av.AudioFifo()
        frame.pts = None
        queue.write(frame)
        queue.read(samples)
        if rest := queue.read():
            yield rest


def _silence(like: av.AudioFrame, samples: int) -> Iterator[av.AudioFrame]:
    for done in range(0, samples, _BLOCK):
        zeros = np.zeros((1, min(_BLOCK, samples - done)), np.float32)
        frame = av.AudioFrame.from_ndarray(zeros, "flt", "mono")
        frame.sample_rate = like.sample_rate
        yield frame


def _gathered(frames: Iterator[av.AudioFrame]) -> Iterator[tuple[int, Array]]:
    """Long blocks of one type: NumPy is slow on a codec's short frames."""
    for (rate, *_), run in groupby(frames, lambda f: (f.sample_rate, f.format.name, f.layout.name)):
        queue = av.AudioFifo()
        converter = av.AudioResampler("flt")
        for frame in chain(run, [None]):
            if frame is not None:
                frame.pts = None  # or the queue would refuse their jitter
                queue.write(frame)
            if (frame is None or queue.samples >= _BLOCK) and (whole := queue.read()):
                for block in converter.resample(whole):
                    yield rate, block.to_ndarray().reshape(block.samples, -1)
