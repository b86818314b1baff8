import csv
import errno
import io
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from groovebench import GroovebenchError
from groovebench.io.files import atomic, files_under
from groovebench.io.locks import locked
from groovebench.io.tables import csv_text, read_parquet, write_parquet


def test_a_failed_write_keeps_the_old_file_and_leaves_no_other(tmp_path):
    path = tmp_path / "result.txt"
    path.write_text("old")

    def fill_the_disk():
        with atomic(path) as temporary:
            temporary.write_text("half")
            raise OSError(errno.ENOSPC, "full")

    with pytest.raises(GroovebenchError, match=r"result\.txt: No space left.*Free some"):
        fill_the_disk()
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


def test_what_a_killed_writer_left_is_gone_when_the_next_run_ends(tmp_path):
    killed = "with atomic(Path('a')) as t: t.write_text('half'); os.kill(os.getpid(), 9)"
    imports = "import os\nfrom groovebench.io.files import Path, atomic"
    assert subprocess.run([sys.executable, "-c", f"{imports}\n{killed}"]).returncode == -9
    assert [path.read_text() for path in tmp_path.glob(".*")] == ["half"]
    with locked(tmp_path):
        pass
    assert {path.name for path in tmp_path.iterdir()} <= {".groovebench.lock"}


def test_linked_folders_are_read_once_and_a_loop_ends():
    for name in ("in/own/a.mid", "store/b.MID", "store/.hidden/c.mid"):
        Path(name).parent.mkdir(parents=True)
        Path(name).touch()
    for link, target in (("in/more", "../store"), ("in/again", "own"), ("store/back", "../in")):
        Path(link).symlink_to(target)
    assert files_under(Path("in"), [".mid"]) == [Path("in/more/b.MID"), Path("in/own/a.mid")]


def test_text_in_a_csv_file_is_never_a_formula():
    table = pd.DataFrame({"model": ["=1+1", "@x", "-a", "plain, too"], "gap": [-0.5] * 4})
    rows = list(csv.reader(io.StringIO(csv_text(table))))[1:]
    assert rows == [[name, "-0.5000"] for name in ("'=1+1", "'@x", "'-a", "plain, too")]


def test_a_table_of_a_later_format_asks_for_an_upgrade():
    write_parquet(Path("t.parquet"), pd.DataFrame({"a": [1]}), version=2)
    with pytest.raises(GroovebenchError, match="Upgrade groovebench"):
        read_parquet(Path("t.parquet"), version=1)


def test_counts_with_gaps_stay_whole_numbers_in_csv():
    table = pd.DataFrame({"count": pd.array([81, None], "Int64"), "gap": [-0.25, 1]})
    assert csv_text(table) == "count,gap\n81,-0.2500\n,1.0000\n"
