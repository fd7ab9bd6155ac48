"""The released firmware on the bench, beside the present one."""

import sys
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from importlib.util import module_from_spec
from pathlib import Path
from zipimport import zipimporter

from oti.base.config import Config
from oti_host._bench.sim.engine import Engine
from oti_host._kinds import kind_of

RELEASED = Path(__file__).parents[1] / "released" / "3c61844"


def _take_modules():
    return {name: sys.modules.pop(name) for name in list(sys.modules) if name.split(".")[0] == "oti"}


@cache
def _released_modules():
    spec = zipimporter(str(RELEASED / "firmware.zip")).find_spec("oti")
    package = module_from_spec(spec)
    spec.loader.exec_module(package)
    return {"oti": package}


@contextmanager
def _as_oti():
    """Both are called `oti`. A unit without sensors imports all that it needs when it is made."""
    present = _take_modules()
    sys.modules.update(_released_modules())
    try:
        yield
    finally:
        _released_modules().update(_take_modules())
        sys.modules.update(present)


class MixedEngine(Engine):
    """Boots the units named in `old` with the released firmware. Their consists need `loop = false`."""

    def __init__(self, old):
        self.old = set(old)

    def boot(self, config, *rest):
        if Config(config).name not in self.old:
            return super().boot(config, *rest)
        with _as_oti():
            return import_module("oti.unit").Unit(config, *rest)


def play(scenario, old, update_s=None):
    """The bench at the end of the run. From `update_s` on, a unit that starts has the present firmware."""
    engine = MixedEngine(old)
    bench = kind_of(scenario).bench(scenario, engine, keep_bytes=False)
    if update_s is not None:
        bench.agenda.run_until(update_s * 1000)
        engine.old.clear()
    bench.agenda.run_until(scenario.duration_ms)
    return bench
