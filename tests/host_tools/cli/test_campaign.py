import json
import socket

import pytest
from click.testing import CliRunner

from oti import integrity
from oti.base import store
from oti_host._bench.campaign import runner, workers
from oti_host._bench.campaign.wired_runs import WiredCampaign
from oti_host._cli import main
from oti_host._scenario.load import load_scenario

FEW = ("--runs", "6", "--seed", "7")


def oti(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def figures(*arguments):
    result = oti("campaign", "--json", *arguments)
    return {**json.loads(result.stdout), "cpu_s": None, "exit": result.exit_code}


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def alone():
    return figures(*FEW, "--jobs", 1)


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "scheduler_port": 0}
    # The scheduler serves its health pages even with no dashboard.
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, processes=True, scheduler_kwargs=quiet, **options
    ) as started:
        yield started


def test_a_slice_of_the_campaign_finds_no_violation(tmp_path):
    result = figures("--runs", 170, "--seed", 1, "--jobs", 1)
    assert (result["exit"], result["runs"], result["violations"], result["failed_runs"]) == (0, 170, 0, [])
    assert result["separations"] >= 100
    assert result["separations_while_confirmed"] >= 40
    assert result["confirmed_after_repair"] == 170 - result["unfit_after_repair"] >= 120
    assert not list(tmp_path.iterdir())


def test_the_result_depends_on_the_seed_and_not_on_the_processes(alone):
    assert figures(*FEW, "--jobs", 2) == alone
    assert figures("--runs", 6, "--seed", 8, "--jobs", 1)["runs_with"] != alone["runs_with"]


def test_a_cluster_gives_the_same_result(alone, cluster):
    assert figures(*FEW, "--scheduler", cluster.scheduler_address) == alone


def test_a_cluster_with_other_code_is_refused(cluster, mocker):
    mocker.patch("distributed.Client.run", return_value={"tcp://127.0.0.1:1": "other"})
    result = oti("campaign", "--scheduler", cluster.scheduler_address)
    assert result.exit_code == 2
    assert "has other code" in result.stderr


def test_a_scheduler_that_does_not_answer_is_bad_input(mocker):
    pytest.importorskip("distributed")
    mocker.patch.object(workers, "CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        result = oti("campaign", "--scheduler", f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    assert result.exit_code == 2
    assert "give a running scheduler's address" in result.stderr


def test_a_planted_fault_is_found_and_shrunk_to_a_file_that_replays(mocker):
    # A restart forgets Lost, which takes a split, a power cut and their order to show.
    mocker.patch.dict(integrity.PHASES, {integrity.LOST: store.NO_MISSION})
    result = figures("--runs", 30, "--seed", 1, "--jobs", 1, "--shrink", 1)
    assert (result["exit"], result["passed"]) == (1, False)
    assert result["violations"] == sum(result["violations_by_rule"].values()) > 0

    (shrunk,) = result["shrunk"]
    small, original = load_scenario(shrunk["file"]), runner.case_of(WiredCampaign(), 1, shrunk["run"])
    assert len(small.events) <= 4 < len(original.events)
    assert len(small.consists) <= 2
    replay = oti("run", shrunk["file"], "--json")
    assert replay.exit_code == 1
    assert {key: shrunk[key] for key in ("rule", "unit", "t_ms", "text")} in json.loads(replay.stdout)[
        "violations"
    ]

    mocker.stopall()
    assert oti("run", shrunk["file"]).exit_code == 0


def test_an_error_of_the_bench_fails_the_campaign_and_no_file_is_overwritten(mocker, tmp_path):
    mocker.patch.object(WiredCampaign, "examine", side_effect=KeyError("boom"))
    edited = tmp_path / "out" / "wired-seed0-run1.toml"
    edited.parent.mkdir()
    edited.write_text("my notes")
    result = oti("campaign", "--runs", 1, "--out", "out")
    assert result.exit_code == 1
    assert "rule bench_error broken: KeyError('boom')" in result.stdout
    assert result.stdout.endswith("FAILED: 1 violation in 1 run.\n")
    assert edited.read_text() == "my notes"
    assert load_scenario(tmp_path / "out" / "wired-seed0-run1-2.toml").events == ()


def test_firmware_that_never_confirms_fails_on_liveness(mocker):
    mocker.patch("oti.wired.inauguration.Inauguration.advance", return_value=None)
    result = figures("--runs", 3, "--jobs", 1, "--shrink", 0)
    assert (result["exit"], result["confirmed_after_repair"]) == (1, 0)
    assert result["violations_by_rule"]["reaction"] > 0
    assert [each["rule"] for each in result["shortfalls"]] == ["liveness"]


def test_ctrl_c_shows_what_was_done(mocker):
    mocker.patch.object(runner, "run_batch", side_effect=[runner.Tally(runs=20), KeyboardInterrupt])
    result = oti("campaign", "--jobs", 1)
    assert result.exit_code == 130
    assert result.stdout.endswith("INTERRUPTED: 0 violations in 20 runs.\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--runs", 0), "--runs"),
        (("--seed", -1), "--seed"),
        (("--out", ""), "--out: is empty"),
        (("--out", __file__), "it is a file"),
        (("--scheduler", " "), "--scheduler: is empty"),
        (("--scheduler", "tcp://127.0.0.1:1", "--jobs", 2), "either --jobs or --scheduler"),
    ],
)
def test_bad_options(arguments, message):
    result = oti("campaign", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
