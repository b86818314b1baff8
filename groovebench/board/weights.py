"""Finding the weights that lie beside a record: the first fold of its network."""

from dataclasses import dataclass
from pathlib import Path

from groovebench.board.comparison import find_result
from groovebench.board.divisions import names_any
from groovebench.board.records import Result, all_results
from groovebench.code.loading import UserSpec, code_of_spec, is_live
from groovebench.digests import file_sha256
from groovebench.errors import GroovebenchError, suggest
from groovebench.io.overwriting import origin_of
from groovebench.networks.catalogue import BUILT_IN
from groovebench.networks.tensor_file import read_header
from groovebench.progress import say
from groovebench.tracks.registry import all_tracks, find_track
from groovebench.training.loop import CHECKPOINT


@dataclass(frozen=True)
class TrainedNetwork:
    """A record whose `weights` are there. `spec` is their class, unless that is built in."""

    result: Result
    spec: str | None

    @property
    def unheard_performances(self) -> set[str] | None:
        """Those that its fold was tested on. None if it may have heard any groove."""
        entrant = self.result.record.entrant
        clips = self.result.track_clips.clips
        if "fold" not in clips or entrant.own_weights or names_any(entrant.outside_data):
            return None
        return set(clips.loc[clips["fold"] == 0, "performance"])


def records_with_weights(name: str, results: Path) -> list[Result]:
    """Those that NAME, NAME@DIVISION or NAME@quick may mean."""
    models = {name, name.rpartition("@")[0]}
    return [r for r in all_results(results) if r.model in models and r.weights.is_file()]


def find_trained(
    target: str, *, spec: str | None = None, track: str | None = None, results: Path, work: Path
) -> TrainedNetwork:
    """`target` is an entry's name, or the spec of a class that was entered under its own name.

    Without a `track`, it is the first on the board that has weights of that name.
    """
    name = target
    found = records_with_weights(name, results)
    if not found and ":" in target:
        name, spec = target.rpartition(":")[2], target
        found = records_with_weights(name, results)
    tracks = list(all_tracks()) if track is None else [find_track(track).name]
    tracks = [known for known in tracks if any(r.record.track == known for r in found)]
    if not tracks:
        names = {result.model for result in all_results(results) if result.weights.is_file()}
        raise GroovebenchError(
            f"There are no trained weights of '{name}' in {results} or in the package. Train it "
            f"with `groovebench bench`. {suggest(name, names)}"
        )
    result = find_result(found, name, tracks[0])
    if spec is None and read_header(result.weights).get("network") not in BUILT_IN:
        spec = _class_that_bench_trained(result, work)
    if spec is not None and not isinstance(spec, UserSpec):
        spec = UserSpec.named(spec)
    source = result.record.entrant.settings.get("source")
    if spec and source and not is_live(spec) and code_of_spec(spec).digest != source:
        say(f"The code of {spec} has changed since {result.weights} was trained.")
    return TrainedNetwork(result, spec)


def _class_that_bench_trained(result: Result, work: Path) -> str:
    """Only the user's work folder may name code to run. Records and weights can be anyone's."""
    checksum = file_sha256(result.weights)
    for folder in (work, work / "quick"):
        for path in folder.glob(f"*/scores/*/{CHECKPOINT}"):
            origin = origin_of(path, checksum) or ""
            place = origin.rpartition(":")[0]
            if place.lower().endswith(".py"):
                return str(folder.resolve() / origin)
            if place and place != "python":  # that is a notebook's class, which no file holds
                return origin
    raise GroovebenchError(
        f"{result.weights} holds weights of a class that {work} does not know, and weights never "
        "run code by themselves. Give the class, as FILE.py:NAME."
    )
