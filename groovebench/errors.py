"""The one exception for problems that the user can fix."""

from collections.abc import Iterable
from difflib import get_close_matches


class GroovebenchError(Exception):
    """Bad input or a missing part. The message names the file, the cause and the fix."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest of `known`, or all of them if none is near."""
    choices = sorted(known)
    close = get_close_matches(word.lower(), choices, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(choices)}."


def describe(error: BaseException) -> str:
    """Say in one line what another library or a user's code raised."""
    lines = str(error).strip().splitlines()
    return f"{type(error).__name__}: {lines[0]}" if lines else type(error).__name__
