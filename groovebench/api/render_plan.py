"""From the options of `render` to the clips that it renders."""

from dataclasses import dataclass, field, replace
from itertools import product

from groovebench import limits
from groovebench.api.render_options import RenderOptions
from groovebench.corpora.credits import DEMO, GROOVE, Credit, credit_of_file
from groovebench.corpora.demo_grooves import demo_grooves
from groovebench.corpora.groove import is_groove, load_groove
from groovebench.corpora.groove_screening import rejection_reason
from groovebench.dataset.clips import speed_of
from groovebench.dataset.song_splits import split_grooves, split_songs
from groovebench.dataset.user_clips import UserClip, band_clips, drum_clips, rearranged
from groovebench.dataset.user_midi import UserFile, read_user_files, screen_labels, with_a_tempo
from groovebench.digests import generator_for
from groovebench.errors import GroovebenchError
from groovebench.music import Pattern
from groovebench.progress import say
from groovebench.synthesis.kits import Kit, load_kits
from groovebench.system.paths import data_home
from groovebench.tracks.paper import BARS, paper_clips, sample_bars


@dataclass(frozen=True)
class Plan:
    """`sources` says whose music the clips play. `faults` has a line for each skipped file."""

    clips: list[UserClip]
    sources: list[Credit]
    faults: list[str] = field(default_factory=list)


def plan_clips(options: RenderOptions) -> Plan:
    """The paper's clips from Groove, or whole files if `midi` is anything else.

    `limit` takes a seeded sample, so that a small trial has every split and many scales.
    """
    variants = len(options.scale_indices) * len(options.tempi)
    kits = load_kits(options.soundfonts).pick(options.kit)
    if options.midi is None or is_groove(options.midi):
        plan = _from_groove(options, kits, variants)
    else:
        plan = _from_files(options, kits, variants)
    order = generator_for(options.seed, "limit").permutation(len(plan.clips))
    return replace(plan, clips=[plan.clips[index] for index in sorted(order[: options.limit])])


def _from_groove(options: RenderOptions, kits: list[Kit], variants: int) -> Plan:
    if options.plays_every_instrument:
        raise GroovebenchError("--band and --vary play your own songs. Give them as --midi.")
    performances = load_groove(options.midi, evaluation_only=True)
    bars = sample_bars(performances, bars=BARS, seed=options.seed)
    _require_few(len(bars) * len(kits) * variants)
    bars_of_split = {kit.split: bars for kit in kits}
    if options.split_by == "song":
        for split, takes in split_grooves(performances, set(bars_of_split), options.seed).items():
            names = {take.name for take in takes}
            bars_of_split[split] = [bar for bar in bars if bar.performance in names]
    else:
        _say_if_music_is_shared([kit.split for kit in kits])
    clips: list[UserClip] = []
    for kit, bpm in product(kits, options.tempi):
        seed = options.seed + round(1000 * bpm)  # each tempo gets different silences
        played = paper_clips(bars_of_split[kit.split], [kit], options.scale_indices, seed=seed)
        clips += [replace(clip, bpm=bpm) for clip in played] if bpm else played
    return Plan(clips, [GROOVE])


def _from_files(options: RenderOptions, kits: list[Kit], variants: int) -> Plan:
    assert options.midi
    faults: list[str] = []
    files = read_user_files(
        options.midi,
        drum_channel=options.drum_channel,
        roland=options.roland,
        band=options.plays_every_instrument,
        faults=faults,
    )
    files = screen_labels(files, keep_doubtful=options.keep_doubtful)
    if options.bpm is not None:
        files = with_a_tempo(files, faults)
    if not files and not faults:
        raise GroovebenchError(
            f"{options.midi} has no labels that can be trusted. Put a correct .beats file beside "
            "each MIDI file, or give --keep-doubtful."
        )
    play = band_clips if options.plays_every_instrument else drum_clips
    clips = play(files, kits, faults)
    # With nothing left to render, the first fault is the error.
    for fault in faults if clips else faults[1:]:
        say(f"Skipped: {fault}")
    if not clips:
        raise GroovebenchError(faults[0])
    file_of = {file.pattern.name: file for file in files}
    if options.split_by == "kit":
        _say_if_music_is_shared([clip.split for clip in clips])
    else:
        clips = _with_songs_apart(clips, file_of, options.seed)
    playing = {clip.pattern.name for clip in clips}
    sources = [
        credit_of_file(f.path, name, f.notice) for name, f in file_of.items() if name in playing
    ]
    _require_few(len(clips) * variants)
    if options.vary:
        grooves, credit = _grooves_to_borrow()
        grooves_of = {clip.split: grooves for clip in clips}
        if options.split_by != "kit":
            grooves_of = split_grooves(grooves, set(grooves_of), options.seed)
        # Production compresses and saturates the whole mix, so no stems could sum to it.
        clips = rearranged(clips, grooves_of, seed=options.seed, produce=not options.stems)
        sources.append(credit)
    for clip in clips:
        _require_short(clip, file_of[clip.pattern.name], options)
    timings = list(product(options.tempi, options.scale_indices))
    timed = [replace(clip, bpm=bpm, scale=scale) for clip in clips for bpm, scale in timings]
    return Plan(timed, sources, faults)


def _with_songs_apart(
    clips: list[UserClip], file_of: dict[str, UserFile], seed: int
) -> list[UserClip]:
    """Keep each song's clips in one split alone."""
    playable: dict[str, set[str]] = {name: set() for name in file_of}
    for clip in clips:
        playable[clip.pattern.name].add(clip.split)
    songs = {file_of[name].pattern: splits for name, splits in playable.items() if splits}
    split_of = split_songs(songs, seed)
    for name, split in split_of.items():
        if split not in playable[name]:
            say(f"Left out {file_of[name].path}: no kit of its near-duplicates' split can play it.")
    if unused := {clip.split for clip in clips} - set(split_of.values()):
        say(
            f"There are too few different songs for {' and '.join(sorted(unused))}, whose kits "
            "do not play. --split-by kit puts the same songs in every split."
        )
    return [clip for clip in clips if clip.split == split_of[clip.pattern.name]]


def _say_if_music_is_shared(splits: list[str]) -> None:
    if len(set(splits)) > 1:
        say(
            "The splits separate kits, not songs: the same music is in "
            f"{', '.join(dict.fromkeys(splits))}. --split-by song keeps each song in one."
        )


def _grooves_to_borrow() -> tuple[list[Pattern], Credit]:
    if (data_home() / "groove").is_dir():
        training = [groove for groove in load_groove() if groove.split == "train"]
        return [groove for groove in training if not rejection_reason(groove)], GROOVE
    say(f"Groove is not in {data_home()}, so added drums come from the demo grooves.")
    return demo_grooves(), DEMO


def _require_few(clips: int) -> None:
    if clips > limits.RENDER_CLIPS:
        raise GroovebenchError(
            f"That would be {clips:,} clips, and the limit is {limits.RENDER_CLIPS:,}. "
            "Ask for fewer files, kits or tempi in one data set."
        )


def _require_short(clip: UserClip, file: UserFile, options: RenderOptions) -> None:
    slowest = speed_of(clip.pattern, options.scale_indices[0], options.tempi[0])
    seconds = clip.pattern.duration_s / slowest
    files = options.layout.files
    samples = seconds * files.sample_rate * (1 + len(files.stems_of(clip)))
    if seconds > limits.CLIP_SECONDS or samples > limits.CLIP_SAMPLES:
        raise GroovebenchError(
            f"{file.path} would last {seconds / 60:,.0f} minutes, and a clip's limit is "
            f"{limits.CLIP_SECONDS // 3600} hours and {limits.CLIP_SAMPLES:,} samples with its "
            "stems. Split the file, or choose a faster tempo or a lower rate."
        )
