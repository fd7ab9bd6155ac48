import json
from contextlib import closing

import pytest
from click.testing import CliRunner

from oti_host._bench.sim.bench import Bench
from oti_host._bench.sim.engine import Engine
from oti_host._cli import main
from oti_host._scenario.load import load_scenario


@pytest.fixture(scope="package")
def wires():
    """What the firmware sent in the demo: to the EVC of A.1, and both ways between A.1 and A.2."""
    ocn = bytearray()
    with closing(Engine()) as engine:
        bench = Bench(load_scenario("demo"), engine)
        for wire in bench.wires[bench.train.links[0]]:
            wire.send = lambda data, send=wire.send: (ocn.extend(data), send(data))
        bench.agenda.run_until(bench.scenario.duration_ms)
    return {"evc": bench.recording().evc_bytes["A.1"], "ocn": bytes(ocn)}


@pytest.fixture(scope="package")
def decode():
    """The exit code and the frames, or else the error."""

    def decode(data, *options):
        result = CliRunner().invoke(main, ["decode", "--json", *options], input=data, catch_exceptions=False)
        if result.exit_code == 2:
            assert result.output.count("\n") == 1
            return 2, result.output
        return result.exit_code, [json.loads(line) for line in result.output.splitlines()][:-1]

    return decode
