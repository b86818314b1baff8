import hashlib
import io
import json
import re
import shutil
import tarfile
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace

import pooch
import pytest

from groovebench import GroovebenchError
from groovebench.corpora import groove, song_downloads
from groovebench.corpora.download import unpack


@pytest.fixture
def archive(data_home):
    return Path(shutil.make_archive("official", "zip", data_home, "groove"))


@pytest.fixture
def server(archive, monkeypatch, tmp_path):
    """Groove's address becomes a loopback server that sends `server.body`.

    `server.faults` gives, for a path, the statuses with which it first refuses.
    """
    whole = archive.read_bytes()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.asked.append(self.path)
            if faults := self.server.faults.get(self.path):
                return self.send_error(faults.pop(0))
            self.send_response(200)
            self.send_header("Content-Length", str(self.server.length))
            self.end_headers()
            return self.wfile.write(self.server.body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        running.body, running.length = whole, len(whole)
        running.asked, running.faults, running.pauses = [], {}, []
        monkeypatch.setattr(pooch.core, "time", SimpleNamespace(sleep=running.pauses.append))
        threading.Thread(target=running.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setattr(groove, "URL", f"http://127.0.0.1:{running.server_port}/groove.zip")
        monkeypatch.setattr(groove, "CHECKSUM", f"sha256:{hashlib.sha256(whole).hexdigest()}")
        monkeypatch.setenv("GROOVEBENCH_DATA", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield running
        running.shutdown()


@pytest.mark.parametrize("spoil", [lambda body: body[:500], lambda body: body[::-1]])
def test_a_broken_download_leaves_nothing_and_the_next_one_works(server, spoil):
    whole, server.body = server.body, spoil(server.body)
    with pytest.raises(GroovebenchError, match="Could not download"):
        groove.load_groove()
    assert list(Path("cache").iterdir()) == []
    assert len(server.asked) == 4
    server.body = whole
    assert len(groove.load_groove()) == 12


def test_a_busy_server_is_asked_again_after_longer_and_longer_pauses(server):
    server.faults["/groove.zip"] = [503, 429, 502]
    assert len(groove.load_groove()) == 12
    assert server.pauses == [1, 2, 3]


def test_a_data_folder_that_cannot_be_written_is_named_before_any_download(server):
    Path("cache").touch()
    with pytest.raises(GroovebenchError, match="Set GROOVEBENCH_DATA"):
        groove.load_groove()
    assert server.asked == []


def test_a_zip_and_a_folder_give_the_same_beats_in_general_midi_keys(archive):
    from_zip, from_folder = groove.load_groove(archive), groove.load_groove()
    assert [p.fingerprint for p in from_zip] == [p.fingerprint for p in from_folder]
    keys = {key for performance in from_zip for key in performance.notes["key"].tolist()}
    assert keys >= {42, 46}
    assert not keys & {22, 26}
    assert len(groove.load_groove(evaluation_only=True)) == 3


@pytest.mark.parametrize("kind", ["zip", "tar"])
def test_an_archive_cannot_write_outside_its_folder(kind):
    if kind == "zip":
        with zipfile.ZipFile("bad", "w") as file:
            file.writestr("../../escaped", "x")
    else:
        with tarfile.open("bad", "w") as file:
            file.addfile(tarfile.TarInfo("../../escaped"), io.BytesIO())
    with pytest.raises(GroovebenchError, match="outside its folder"):
        unpack(Path("bad"), Path("deep/data"))
    assert sorted(path.name for path in Path().rglob("*")) == ["bad", "deep"]


def test_links_in_an_archive_are_not_made():
    with tarfile.open("links.tar", "w") as file:
        link = tarfile.TarInfo("door")
        link.type, link.linkname = tarfile.SYMTYPE, ".."
        file.addfile(link)
        file.addfile(tarfile.TarInfo("door/file"), io.BytesIO())
    unpack(Path("links.tar"), Path("data"))
    assert Path("data/door/file").exists()
    assert not Path("data/door").is_symlink()


def test_a_cut_off_archive_is_refused(archive):
    archive.write_bytes(archive.read_bytes()[:900])
    with pytest.raises(GroovebenchError, match="cut off"):
        unpack(archive, Path("data"))


@pytest.fixture
def publish(server, monkeypatch):
    """Four songs are on the list of checksums. Returns a function that spoils some, and serves."""
    monkeypatch.setattr(song_downloads, "URL", f"http://127.0.0.1:{server.server_port}/{{}}")
    monkeypatch.setattr(song_downloads, "REPOSITORIES", {"midi/tunes": "someone/tunes"})
    monkeypatch.setattr(song_downloads, "CHECKSUMS", Path("checksums.json"))
    Path("cache/midi/tunes/src").mkdir(parents=True)
    for name in "abcd":
        Path(f"cache/midi/tunes/src/{name}.mid").write_text(name)
    song_downloads.write_checksums()
    Path("cache/midi").rename("upstream")

    def serve(spoilt):
        for name in spoilt:
            Path(f"upstream/tunes/src/{name}.mid").write_text("other")
        server.body = Path(shutil.make_archive("head", "zip", "upstream")).read_bytes()
        server.length = len(server.body)

    return serve


def test_only_songs_with_their_checksums_are_kept(publish, capsys):
    publish("bz")
    kept = song_downloads.song_folder("midi").glob("tunes/src/*")
    assert sorted(path.stem for path in kept) == ["a", "c", "d"]
    assert "1 files have changed" in capsys.readouterr().err


def test_an_archive_of_other_songs_is_refused_and_leaves_nothing(publish):
    publish("abc")
    with pytest.raises(GroovebenchError, match="Only 1 of the 4"):
        song_downloads.song_folder("midi")
    assert list(Path("cache").iterdir()) == []


@pytest.fixture
def second_of_three_fails(server, publish, monkeypatch):
    publish("")
    places = {f"midi/{name}": name for name in ("jigs", "reels", "airs")}
    [known] = json.loads(Path("checksums.json").read_text()).values()
    Path("checksums.json").write_text(json.dumps(dict.fromkeys(places, known)))
    monkeypatch.setattr(song_downloads, "REPOSITORIES", places)
    server.faults["/reels"] = [500] * 4
    with pytest.raises(GroovebenchError, match=r"HTTP 500.*missing: midi/reels, midi/airs") as stop:
        song_downloads.song_folder("midi")
    server.asked.clear()
    return str(stop.value)


@pytest.mark.usefixtures("second_of_three_fails")
def test_finished_collections_are_kept_and_the_next_run_fetches_the_rest(server):
    assert len(list(song_downloads.song_folder("midi").glob("*/src/*.mid"))) == 12
    assert server.asked == ["/reels", "/airs"]


def test_following_the_advice_leaves_no_other_collection_out(server, second_of_three_fails):
    advised = re.search(r"unpack your own copy as (.+?)\. ", second_of_three_fails)[1]
    shutil.copytree("upstream/tunes", advised)
    assert len(list(song_downloads.song_folder("midi").glob("*/src/*.mid"))) == 12
    assert server.asked == ["/airs"]


def test_a_folder_of_the_users_songs_is_left_alone_with_a_notice(server, publish, capsys):
    Path("cache/midi/mine").mkdir(parents=True)
    assert [path.name for path in song_downloads.song_folder("midi").iterdir()] == ["mine"]
    assert server.asked == []
    assert "none of the published songs" in capsys.readouterr().err
