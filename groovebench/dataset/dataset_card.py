"""`README.md`: what a data set holds, how to make it again, and whose work is in it.

It adds no date and no path, so the same data set has the same card anywhere.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files as package_files
from pathlib import Path

import jinja2
import pandas as pd

from groovebench import __version__
from groovebench.corpora.credits import GROOVE, Credit, credits_of
from groovebench.dataset.checksums import CHECKSUMS, read_checksums
from groovebench.dataset.clip_files import Files
from groovebench.dataset.clips import Clip
from groovebench.dataset.manifest import PENDING, read_manifest
from groovebench.dataset.shards import renderer_of
from groovebench.dataset.song_clips import SongClip
from groovebench.digests import file_sha256
from groovebench.io.files import write_bytes
from groovebench.progress import say
from groovebench.synthesis.kits import Font, Kit

CARD = "README.md"
SECOND_CARD = "README.groovebench.md"
_COLUMNS = ["split", "performance", "style", "kit", "family", "bpm", "duration", "doubt"]
_NAMED = 100  # sources in one row of the table


@dataclass(frozen=True)
class Origin:
    """The command that makes a data set. Without `sources`, its music is a track's."""

    command: str = ""
    libraries: Sequence[str] = ()
    sources: Sequence[Credit] = ()


def write_card(folder: Path, clips: Sequence[Clip], origin: Origin) -> str:
    """Write the card of the pending manifest and return its name. A user's README.md stays."""
    card = _card(folder, clips, origin).encode()
    path = folder / CARD
    recorded = read_checksums(folder / CHECKSUMS)
    # A file that is the beginning of this card is a card of ours that was cut off.
    is_ours = not path.exists() or (
        path.is_file()
        and (file_sha256(path) == recorded.get(CARD) or card.startswith(path.read_bytes()))
    )
    if not is_ours and SECOND_CARD not in recorded:
        say(f"{path} is yours, so the data set's card is {SECOND_CARD}.")
    elif is_ours and SECOND_CARD in recorded:
        (folder / SECOND_CARD).unlink(missing_ok=True)
    write_bytes(path if is_ours else folder / SECOND_CARD, card)
    return CARD if is_ours else SECOND_CARD


def _card(folder: Path, clips: Sequence[Clip], origin: Origin) -> str:
    manifest, header = read_manifest(folder / PENDING, _COLUMNS)
    table = manifest.to_pandas()
    templates = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True)
    templates.filters["text"] = _text
    template = (
        package_files(__package__).joinpath("dataset_card.md.jinja").read_text(encoding="utf-8")
    )
    shared = table.groupby("performance")["split"].nunique() > 1
    return templates.from_string(template).render(
        table=table,
        splits=table.groupby("split", sort=False),
        shared=int(shared.sum()),
        doubts=Counter(doubt for cell in table["doubt"] if cell for doubt in cell.split("; ")),
        bands=header["bands"],
        files=Files.of(header),
        command="".join(c if c.isprintable() else "?" for c in origin.command),
        versions=[f"groovebench {__version__}", *filter(None, [header["synthesiser"]])],
        libraries=origin.libraries,
        renderer=renderer_of(clips).digest,
        sources=_grouped(origin.sources or _sources_of_a_track(table, clips)),
        fonts=_fonts(clips),
    )


def _sources_of_a_track(table: pd.DataFrame, clips: Sequence[Clip]) -> list[Credit]:
    found = credits_of(table[["performance", "style"]].drop_duplicates().to_numpy().tolist())
    borrows_drums = any(isinstance(clip, SongClip) for clip in clips)
    return [*found, GROOVE] if borrows_drums else found


def _grouped(credits: Iterable[Credit]) -> list[tuple[str, str, str]]:
    """A row for each licence and credit."""
    groups = defaultdict(list)
    for source, *terms in dict.fromkeys(credits):
        groups[tuple(terms)].append(source)
    rows = []
    for (licence, authors), names in groups.items():
        more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
        rows.append((", ".join(names[:_NAMED]) + more, licence, authors))
    return rows


def _fonts(clips: Sequence[Clip]) -> list[Font]:
    sounds = {getattr(clip, name, None) for clip in clips for name in ("kit", "font", "drums")}
    fonts = (sound.font if isinstance(sound, Kit) else sound for sound in sounds)
    named = {font.name: font for font in fonts if isinstance(font, Font)}
    return [named[name] for name in sorted(named)]


def _text(value: object) -> str:
    """Users' text, as Markdown that shows it and does nothing else."""
    plain = "".join(c if c.isprintable() else " " for c in str(value))
    return re.sub(r"[\\`*\[\]<>|&~$]|\b_|_\b", r"\\\g<0>", plain)
