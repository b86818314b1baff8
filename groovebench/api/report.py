"""The commands that write tables, plots and pages from result records."""

from collections.abc import Sequence
from pathlib import Path

from groovebench.api.leaderboard import compare
from groovebench.board.board import Board
from groovebench.board.records import all_results
from groovebench.io.files import write_bytes
from groovebench.io.locks import claim
from groovebench.progress import say
from groovebench.report.board_page import board_files
from groovebench.report.paper_tables import REPORT_FILES, caption, report_files


def write_report(entries: Sequence[str], track: str | None, results: Path, out: Path) -> list[Path]:
    """Write a LaTeX table and figures of some entries into `out`, and return their paths."""
    comparison = compare(list(dict.fromkeys(entries)), track, results)
    files = report_files(comparison)
    with claim(out, REPORT_FILES):
        for name, content in files.items():
            write_bytes(out / name, content)
        for name in set(REPORT_FILES) - set(files):  # an earlier report's would pass for this one's
            (out / name).unlink(missing_ok=True)
    say(caption(comparison))
    return [out / name for name in files]


def rebuild_board(results: Path) -> str:
    """Build the board from the published records and those in `results`. Return its Markdown."""
    return write_board(Board.build(all_results(results)), results)


def write_board(board: Board, results: Path) -> str:
    """Write the board's tables, page and plots into `results`, and return its Markdown."""
    files = board_files(board)
    for name, content in files.items():
        write_bytes(results / name, content)
    return files["leaderboard.md"].decode()
