import pytest
from click.testing import CliRunner

from oti_host._cli import main
from support.live import Cable, Oti


@pytest.fixture
def start(tmp_path):
    """Starts an `oti` command in the test's folder."""
    started = []

    def start(*arguments):
        started.append(Oti(*arguments, cwd=tmp_path))
        return started[-1]

    yield start
    for process in reversed(started):
        process.close()


@pytest.fixture
def cable(tmp_path):
    cables = []

    def cable(name):
        cables.append(Cable(tmp_path / name))
        return cables[-1]

    yield cable
    for each in cables:
        each.pull()


@pytest.fixture
def refusal(tmp_path, monkeypatch):
    """The one line with which a command refuses its arguments."""
    monkeypatch.chdir(tmp_path)

    def refusal(*arguments):
        result = CliRunner().invoke(main, list(map(str, arguments)))
        assert result.exit_code == 2, result.output
        assert result.output.count("\n") == 1
        return result.output

    return refusal
