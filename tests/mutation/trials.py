"""Runs tests against one mutant, in a fork of a process that has already collected them."""

import json
import os
import resource
import signal
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import coverage
import pytest

from mutation.firmware import Firmware
from mutation.mutants import Mutant

KILLED, TIMEOUT, SURVIVED, UNVIABLE = "killed", "timeout", "survived", "unviable"
AT_IMPORT = ""  # stands in for a test, for the lines that run when the firmware is imported

_MEMORY_BYTES = 2 << 30


class ToolError(Exception):
    """The run says nothing about the mutant."""


@dataclass
class Trace:
    """One test on the unchanged firmware."""

    stamp: str
    cost_s: float
    lines: dict[str, list[int]]


@dataclass
class Outcome:
    verdict: str
    killer: str = ""
    passed: list[str] = field(default_factory=list)


class Fork:
    """A child that reports in lines of JSON. Its last line is "done", unless something cut it short."""

    def __init__(self, work: Callable[[], Iterator[Any]]) -> None:
        self.pipe, out = os.pipe()
        self._data = b""
        self._pid = os.fork()
        if not self._pid:
            try:
                resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
                with open(out, "w", buffering=1) as stream:
                    for message in work():
                        stream.write(json.dumps(message) + "\n")
                    stream.write('"done"\n')
            except Exception:
                traceback.print_exc()
            finally:
                os._exit(0)
        os.close(out)

    def read(self) -> bool:
        """Return whether there may be more."""
        data = os.read(self.pipe, 1 << 16)
        self._data += data
        return bool(data)

    def finish(self) -> tuple[list[Any], bool]:
        """The messages, and whether the child ran out of processor time."""
        while self.read():
            pass
        os.close(self.pipe)
        status = os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
        messages = [json.loads(line) for line in self._data.splitlines()]
        if status == -signal.SIGPROF:
            return messages, True
        if messages[-1:] != ["done"]:
            raise ToolError(f"a trial ended with status {status} and no verdict")
        return messages[:-1], False


class Trials:
    def __init__(self, session: pytest.Session, firmware: Firmware) -> None:
        self._session, self._firmware = session, firmware
        self.items = {item.nodeid: item for item in session.items}

    def trace(self, stamps: dict[str, str]) -> dict[str, Trace]:
        """Run these tests on the unchanged firmware. All must pass, on firmware that was loaded anew."""
        traces = {}
        for test, error, cost_s, lines in Fork(lambda: self._trace(list(stamps))).finish()[0]:
            if error:
                raise ToolError(f"{test} fails on the unchanged firmware: {error}")
            traces[test] = Trace(stamps[test], cost_s, lines)
        return traces

    def start(self, mutant: Mutant, at_import: bool, tests: list[tuple[str, float]]) -> Fork:
        """`tests` are in order, each with what it costs on the unchanged firmware."""
        return Fork(lambda: self._try(mutant, at_import, tests))

    @staticmethod
    def outcome(fork: Fork) -> Outcome:
        messages, timed_out = fork.finish()
        begun = [test for kind, test in messages if kind == "begin"]
        passed = [test for kind, test in messages if kind == "pass"]
        if not messages or (timed_out and messages[-1][0] != "begin"):
            return Outcome(UNVIABLE)  # no test had a say in it
        if len(begun) > len(passed):
            return Outcome(TIMEOUT if timed_out else KILLED, begun[-1], passed)
        return Outcome(SURVIVED, "", passed)

    def _try(self, mutant: Mutant, at_import: bool, tests: list[tuple[str, float]]) -> Iterator[Any]:
        # The limits are in processor time, so a busy machine kills no mutant.
        signal.setitimer(signal.ITIMER_PROF, 2)
        if at_import:
            try:
                self._firmware.reload(mutant)
            except Exception:
                return
            self._forget_tests()
        else:
            self._firmware.patch(mutant)
        yield "loaded", ""
        for test, cost_s in tests:
            signal.setitimer(signal.ITIMER_PROF, 5)
            item = self._item(test)
            if item:  # otherwise its file cannot be imported with this mutant, which is no kill
                yield "begin", test
                signal.setitimer(signal.ITIMER_PROF, 1 + 10 * cost_s)
                if _run(item):
                    return
                yield "pass", test

    def _trace(self, tests: list[str]) -> Iterator[Any]:
        folder = self._firmware.folder
        tracer = coverage.Coverage(data_file=None, config_file=False, include=[f"{folder}/*"])
        tracer.start()
        self._firmware.reload()
        tracer.switch_context("collection")
        self._forget_tests()
        items = {test: self._item(test) for test in tests if test != AT_IMPORT}
        results = {AT_IMPORT: ("", 0.0)} if AT_IMPORT in tests else {}
        for test, item in items.items():
            tracer.switch_context(test)
            began = time.process_time()
            results[test] = _run(item) if item else "it is not collected again", time.process_time() - began
        tracer.stop()
        lines: dict[str, dict[str, set[int]]] = {test: {} for test in results}
        for file in self._firmware.sources:
            for line, contexts in tracer.get_data().contexts_by_lineno(str(folder / file)).items():
                for test in lines.keys() & contexts:
                    lines[test].setdefault(file, set()).add(self._firmware.statement_line(file, line))
        for test, result in results.items():
            yield test, *result, {file: sorted(each) for file, each in lines[test].items()}

    def _forget_tests(self) -> None:
        """Tests hold the firmware's old names too, so each file is imported again when it is needed."""
        folder = str(self._session.config.rootpath / "tests")
        for name, module in list(sys.modules.items()):
            file = vars(module).get("__file__") or ""
            if file.startswith(folder) and not file.endswith("conftest.py"):
                del sys.modules[name]
        self._files = {
            test.partition("::")[0]: item.getparent(pytest.Module) for test, item in self.items.items()
        }
        self.items = {}

    def _item(self, test: str) -> pytest.Item | None:
        if test not in self.items and (old := self._files.pop(test.partition("::")[0], None)):
            module = pytest.Module.from_parent(old.parent, path=old.path)
            found = pytest.CallInfo.from_call(lambda: list(module.collect()), "collect")
            if not found.excinfo:
                self.items |= {item.nodeid: item for item in found.result if isinstance(item, pytest.Item)}
        return self.items.get(test)


def _run(item: pytest.Item) -> str:
    """Why the test failed, or nothing. pytest's own report would cost more than most tests do."""
    error = ""
    try:
        item.ihook.pytest_runtest_setup(item=item)
        item.runtest()
    except pytest.skip.Exception:
        pass
    except (Exception, pytest.fail.Exception) as failure:
        error = repr(failure)
    item.ihook.pytest_runtest_teardown(item=item, nextitem=None)
    return error
