"""Real processes, stopped in mid-work."""

import fcntl
import json
import os
import re
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import psutil
import pytest
from distributed import Client

from groovebench import GroovebenchError
from groovebench.code.digest import Code
from groovebench.networks.checkpoint import load_tensors
from groovebench.system.workers import Workers
from tests.helpers import GROOVEBENCH, contents, edit_yaml, run, stamps, wait_for, write_tiny_params

RENDER = ["render", "--scales=9", "--kit=tim-room", "--kit=opl3", "--shard-minutes=1"]
STOPS = [signal.SIGINT, signal.SIGKILL]


def start(*words):
    def default_interrupt():  # a shell starts background jobs with Ctrl-C ignored
        signal.signal(signal.SIGINT, signal.default_int_handler)

    options = {"start_new_session": True, "preexec_fn": default_interrupt, "text": True}
    return subprocess.Popen(list(map(str, words)), stderr=subprocess.PIPE, **options)


def stop_when(process, pattern, how, count=1):
    """Signal the whole group, as a terminal does, once `count` files match. Return their stamps."""
    wait_for(lambda: len(list(Path().glob(pattern))) >= count, process)
    os.killpg(process.pid, how)
    errors = process.communicate()[1]
    assert process.returncode != 0
    assert "Traceback" not in errors
    return stamps(Path().glob(pattern))


@pytest.fixture
def reference(cli):
    cli(*RENDER, "--jobs", 1, "--out", "reference")
    return contents(Path("reference"))


@pytest.mark.parametrize("how", STOPS)
def test_a_stopped_render_keeps_its_shards_and_ends_the_same(cli, reference, how):
    kept = stop_when(start(*GROOVEBENCH, *RENDER, "--jobs", 2), "dataset/shards/*.npy", how, 3)
    cli("verify", "dataset", error="not fully rendered")
    cli(*RENDER, "--jobs", 1)
    assert contents(Path("dataset")) == reference
    assert stamps(kept) == kept


def test_workers_end_when_their_parent_alone_is_killed():
    process = start(*GROOVEBENCH, *RENDER, "--scales=27", "--jobs", 2)
    wait_for(lambda: any(Path().glob("dataset/shards/*.npy")), process)
    workers = psutil.Process(process.pid).children()
    process.kill()
    process.communicate()  # returns only when every worker has closed its end of the pipe
    assert len(workers) >= 2
    assert not Path("dataset/manifest.parquet").exists()


def test_a_second_run_on_one_folder_is_turned_away(cli, reference):
    first = start(*GROOVEBENCH, *RENDER, "--jobs", 1)
    wait_for(lambda: any(Path().glob("dataset/shards/*.npy")), first)
    first.send_signal(signal.SIGSTOP)
    cli(*RENDER, "--seed", 1, error="Another groovebench run is writing")
    first.send_signal(signal.SIGCONT)
    first.communicate()
    assert contents(Path("dataset")) == reference


def test_a_disk_that_fills_gives_one_clear_line_and_loses_nothing(cli, reference):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    command = [*GROOVEBENCH, *RENDER, "--jobs=1"]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=small_disk)
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].endswith("Free some disk space and run it again.")
    assert "Traceback" not in done.stderr
    cli(*RENDER, "--jobs", 1)
    assert contents(Path("dataset")) == reference


@pytest.fixture
def rendered(cli, tiny_params, monkeypatch):
    def longer(params):
        params["paper"]["training"] |= {"epochs": 12, "stop_epochs": 12}
        params["paper"] |= {"scales": 27}

    edit_yaml(tiny_params, longer)
    cli("stage", "patterns", "paper")
    monkeypatch.setattr("groovebench.dataset.shards.Layout.shard_minutes", 1)
    for split in ("train", "validation", "test"):
        cli("stage", "render", "paper", split, "--jobs", 1)


def predictions(folder):
    table = pd.read_parquet(Path(folder, "test.parquet"))
    return {row.clip: row.downbeats.tolist() for row in table.itertuples()}


@pytest.mark.parametrize("how", STOPS)
@pytest.mark.usefixtures("rendered")
def test_stopped_training_and_evaluation_end_the_same(cli, how):
    train = ["stage", "train", "paper"]
    evaluate = ["stage", "evaluate", "paper"]
    model = Path("work/paper/models/noinv-0")
    scores = Path("work/paper/scores/noinv-0")
    cli(*train)
    cli(*evaluate, "--jobs", 1)
    wanted = model.rename("first-model"), scores.rename("first-scores")

    stop_when(start(*GROOVEBENCH, *train), f"{model}/state.safetensors", how)
    done = load_tensors(model / "state.safetensors")[1]["history"]
    cli(*train)
    assert json.loads((model / "training.json").read_text())["history"][: len(done)] == done
    assert contents(model)["model.safetensors"] == contents(wanted[0])["model.safetensors"]

    kept = stop_when(
        start(*GROOVEBENCH, *evaluate, "--jobs=1"), f"{scores}/test.*/*.parquet", how, 2
    )
    assert not (scores / "test.parquet").exists()
    costs = pd.concat(map(pd.read_parquet, kept)).set_index("clip")["seconds"]
    cli(*evaluate, "--jobs", 1)
    joined = pd.read_parquet(scores / "test.parquet").set_index("clip")["seconds"]
    assert joined[costs.index].equals(costs)  # a clip that was predicted again would be timed again
    assert predictions(scores) == predictions(wanted[1])


@pytest.fixture
def scheduler():
    """A real scheduler on loopback: its address, and a function that starts two workers."""
    local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    processes = []

    def dask(*words):
        command = [sys.executable, "-m", "dask", *words, *local, "--scheduler-file=scheduler.json"]
        processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        return processes[-1]

    dask("scheduler", "--port=0")
    try:
        with Client(scheduler_file="scheduler.json", timeout=120, set_as_default=False) as client:

            def add_workers():
                workers = [dask("worker", "--nthreads=2", "--no-nanny") for _ in range(2)]
                client.wait_for_workers(2, timeout=120)
                return workers

            yield client.scheduler.address, add_workers
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture
def cluster(scheduler):
    return scheduler[0], scheduler[1]()


@pytest.mark.usefixtures("rendered")
def test_seeds_trained_by_late_dask_workers_equal_the_local_ones(cli, tiny_params, scheduler):
    def weights():
        files = sorted(Path("work/paper/models").glob("*/model.safetensors"))
        return [path.read_bytes() for path in files]

    edit_yaml(tiny_params, lambda params: params["paper"].update(models=["tcn"], seeds=[0, 1]))
    edit_yaml(tiny_params, lambda params: params["paper"]["training"].update(epochs=2))
    process = start(*GROOVEBENCH, "stage", "train", "paper", "--scheduler", scheduler[0])
    waiting = (line for line in process.stderr if "Waiting for a worker" in line)
    for _ in range(3):  # the third reminder comes after 30 s
        next(waiting)
    scheduler[1]()
    assert process.wait() == 0, process.stderr.read()
    remote = weights()
    shutil.rmtree("work/paper/models")
    cli("stage", "train", "paper", "--jobs", 2)
    assert weights() == remote
    assert len(set(remote)) == 2


def test_a_task_that_fails_on_dask_ends_the_run_with_the_workers_words(cli, cluster, monkeypatch):
    with pytest.raises(GroovebenchError, match=r"Dask worker \(ZeroDivisionError"):
        list(Workers(scheduler=cluster[0]).run(divmod, [(1, 1), (1, 0)] * 9))
    monkeypatch.setattr("groovebench.dataset.clips.synthesiser", lambda: "FluidSynth 0.1")
    cli(*RENDER, "--scheduler", cluster[0], error="this run uses FluidSynth 0.1")
    assert not any(Path().glob("dataset/shards/*"))
    edited = Code(("groovebench.units:HOP",), "the digest of another copy")
    with pytest.raises(GroovebenchError, match="not what this run began with"):
        list(Workers(scheduler=cluster[0]).run(Code.require_unchanged, [(edited,)]))


@pytest.mark.usefixtures("rendered")
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_bits(cli, reference, cluster):
    address, workers = cluster
    process = start(*GROOVEBENCH, *RENDER, "--scheduler", address)
    wait_for(lambda: len(list(Path().glob("dataset/shards/*.npy"))) >= 4, process)
    workers[0].kill()
    errors = process.communicate()[1]
    assert process.returncode == 0, errors
    assert contents(Path("dataset")) == reference

    evaluate = ["stage", "evaluate", "paper"]
    scores = Path("work/paper/scores/noinv-0")
    cli("stage", "train", "paper")
    cli(*evaluate, "--jobs", 1)
    local = scores.rename("local")
    run(*GROOVEBENCH, *evaluate, "--scheduler", address)
    assert predictions(scores) == predictions(local)


def test_a_project_in_a_repository_uses_it_unless_it_is_ignored_there(cli):
    run("git", "init")
    Path(".gitignore").write_text("scratch/")
    for folder in ("studies/one", "scratch/two"):
        cli("init", folder)
        assert "no_scm" not in Path(folder, ".dvc/config").read_text()
    assert list(Path().glob("*/*/.git")) == [Path("scratch/two/.git")]


@pytest.mark.parametrize("before", [b"*.bak", b"*.bak\r\n/dvc_plots/\r\n", b"# caf\xe9\n*.bak\n"])
def test_init_adds_to_the_ignore_files_that_are_there(cli, before):
    run("git", "init")
    Path(".gitignore").write_bytes(before)
    cli("init", ".")
    after = Path(".gitignore").read_bytes()
    assert after.startswith(before)
    assert after.count(b"/dvc_plots/") == 1
    asked = ["work/paper/patterns", "notes.bak", "params.yaml"]
    assert run("git", "check-ignore", *asked).stdout.split() == asked[:2]


@pytest.mark.usefixtures("rendered")
def test_a_second_run_in_one_work_folder_is_turned_away(cli):
    with Path("work/paper/.groovebench.lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        busy = {"error": "Another groovebench run is writing"}
        cli("export", "--track", "paper", "--params", "params.yaml", "--out", "audio", **busy)
        cli("bench", "chance", "--track", "paper", "--params", "params.yaml", **busy)
        cli("stage", "patterns", "paper", **busy)
        cli("stage", "train", "paper", **busy)


def test_real_dvc_repro_survives_a_kill_and_then_reruns_only_what_changed(cli, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    cli("init", ".")
    params = write_tiny_params(Path("params.yaml"))
    longer = {"epochs": 20, "stop_epochs": 20}
    edit_yaml(params, lambda document: document["paper"]["training"].update(longer))
    state = Path("work/paper/dvc/models/noinv-0/state.safetensors")
    stop_when(start("dvc", "repro"), str(state), signal.SIGKILL)
    done = load_tensors(state)[1]["history"]

    def stages_run(*targets):
        return re.findall(r"Running stage '(.+)'", run("dvc", "repro", *targets).stdout)[1:]

    assert "train" in stages_run()
    assert load_tensors(state)[1]["history"][: len(done)] == done
    summary = pd.read_csv("results/paper/summary.csv")
    assert list(summary)[:6] == ["model", "split", "f1", "ci_low", "ci_high", "clips"]
    assert summary["split"].tolist() == ["train", "validation", "test"]
    assert pd.read_csv("results/paper/by_scale.csv")["scale"].tolist() == [-13, 0, 13]
    assert stages_run() == []
    edit_yaml(params, lambda document: document["paper"]["decoding"].update(sigmas=[2]))
    assert stages_run() == ["evaluate", "report"]
    cli("init", ".", error="exists already")
    assert Path(".git").is_dir()
