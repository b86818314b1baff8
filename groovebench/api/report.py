"""The commands that write tables, plots and pages from result records."""

from collections.abc import Sequence
from pathlib import Path

from groovebench.api.leaderboard import compare
from groovebench.board.board import Board
from groovebench.board.records import all_results
from groovebench.io.overwriting import Outputs
from groovebench.progress import say
from groovebench.report.board_page import board_files, is_of_a_board, possible_board_files
from groovebench.report.paper_tables import REPORT_FILES, caption, report_files


def write_report(
    entries: Sequence[str], track: str | None, results: Path, out: Path, *, force: bool = False
) -> list[Path]:
    """Write a LaTeX table and figures of some entries into `out`, and return their paths."""
    comparison = compare(list(dict.fromkeys(entries)), track, results)
    files = {out / name: content for name, content in report_files(comparison).items()}
    # What an earlier report had besides would pass for this one's.
    left_over = [out / name for name in REPORT_FILES if out / name not in files]
    outputs = Outputs(force=force)
    outputs.require_replaceable(left_over)
    outputs.write(files)
    for path in left_over:
        path.unlink(missing_ok=True)
    say(caption(comparison))
    return list(files)


def rebuild_board(results: Path, *, force: bool = False) -> str:
    """Build the board from the published records and those in `results`. Return its Markdown."""
    return write_board(Board.build(all_results(results)), results, force=force)


def write_board(board: Board, results: Path, *, force: bool) -> str:
    """Write the board's tables, page and plots into `results`, and return its Markdown."""
    files = board_files(board)
    outputs = Outputs(force=force, recognise=is_of_a_board)
    outputs.write({results / name: content for name, content in files.items()})
    return files["leaderboard.md"].decode()


def require_replaceable_board(results: Path, *, force: bool) -> None:
    outputs = Outputs(force=force, recognise=is_of_a_board)
    outputs.require_replaceable(results / name for name in possible_board_files())
