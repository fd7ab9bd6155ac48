"""The firmware under test: what is in scope, and how a mutant gets into a process that has imported it."""

import ast
import importlib
import sys
from functools import reduce
from pathlib import Path
from types import CodeType

from mutation.mutants import MODULE, Mutant, digest, innermost, scopes

# board/ and diagnostics/ decide nothing about integrity or length. native.py is never run on a board.
_OUT_OF_SCOPE = ("board/", "diagnostics/", "base/native.py")


class Firmware:
    """The sources are read once, so the files may be edited during a run. Nothing here writes to them."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        files = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.py"))
        self.sources = {
            file: (folder / file).read_text()
            for file in files
            if not (file.startswith("board/") or file.endswith("__init__.py"))
        }
        self.in_scope = [file for file in self.sources if not file.startswith(_OUT_OF_SCOPE)]
        self.digest = digest(repr(self.sources))
        self._trees = {file: ast.parse(source) for file, source in self.sources.items()}
        self._scopes = {file: list(scopes(tree.body)) for file, tree in self._trees.items()}
        self._codes = {file: self._compile(file, tree) for file, tree in self._trees.items()}
        self._innermost = {file: innermost(tree) for file, tree in self._trees.items()}
        self._mentions: dict[str, set[tuple[str, int]]] = {}
        for file, tree in self._trees.items():
            for node in ast.walk(tree):
                if isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Load):
                    name = node.id if isinstance(node, ast.Name) else node.attr
                    self._mentions.setdefault(name, set()).add((file, node.lineno))

    def import_all(self) -> None:
        names = {self._module(file): file for file in self.sources}
        for name in names:
            importlib.import_module(name)
        # A module moves to the end of sys.modules when its import ends, and so after those that it needs.
        self._order = [names[name] for name in sys.modules if name in names]

    def reload(self, mutant: Mutant | None = None) -> None:
        """Run every module again, so that a changed constant reaches all that import it."""
        for file in self._order:
            code = self._codes[file]
            if mutant and mutant.file == file:
                code = self._compile(file, ast.parse(mutant.apply(self.sources[file])))
            exec(code, vars(sys.modules[self._module(file)]))

    def patch(self, mutant: Mutant) -> None:
        """Change the code of one function, which is much quicker."""
        module, old = sys.modules[self._module(mutant.file)], self._statement(mutant.file, mutant.line)[1]
        lines = mutant.apply(self.sources[mutant.file]).splitlines()
        added = len(lines) - len(self.sources[mutant.file].splitlines())
        text = "\n".join(lines[old.lineno - 1 : (old.end_lineno or 0) + added])
        made = dict(vars(module))
        exec("if True:\n" + text if old.col_offset else text, made)
        *owners, name = mutant.scope.split(".")
        function = vars(reduce(getattr, owners, module))[name]
        function.__code__, function.__defaults__ = made[name].__code__, made[name].__defaults__

    def statement_line(self, file: str, line: int) -> int:
        statement = self._innermost[file].get(line)
        return statement.lineno if statement else line

    def reach(self, file: str, line: int, at_import: set[tuple[str, int]]) -> set[tuple[str, int]]:
        """The statements through which a change at this line can show: its own, and a constant's users."""
        found: set[tuple[str, int]] = set()
        waiting = [(file, line)]
        while waiting:
            file, line = waiting.pop()
            place = file, self.statement_line(file, line)
            if place in found:
                continue
            found.add(place)
            scope, statement = self._statement(file, line)
            if scope == MODULE:
                names = [node.id for node in ast.walk(statement) if _is_stored(node)]  # type: ignore[attr-defined]
            elif place[1] == statement.lineno:  # a default argument
                found |= {(file, each) for each in range(line, (statement.end_lineno or 0) + 1)}
                continue
            else:
                names = [scope.rpartition(".")[2]] if place in at_import else []
            for name in names:
                users = self._mentions.get(name, ())
                waiting += [user for user in users if user[0] == file or not name.startswith("_")]
        return found

    def _statement(self, file: str, line: int) -> tuple[str, ast.stmt]:
        return next(each for each in self._scopes[file] if line <= (each[1].end_lineno or 0))

    def _module(self, file: str) -> str:
        return ".".join((self.folder.name, *Path(file).with_suffix("").parts))

    def _compile(self, file: str, tree: ast.Module) -> CodeType:
        return compile(tree, str(self.folder / file), "exec")


def _is_stored(node: ast.AST) -> bool:
    return isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
