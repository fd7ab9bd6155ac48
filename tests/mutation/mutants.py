"""The small changes that are made to one source file, each with a name that outlives a move of its line."""

import ast
import hashlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

import libcst as cst
from libcst.metadata import MetadataWrapper, PositionProvider
from mutmut.mutation.mutators import mutation_operators

# Left out: None for a value and a missing argument, which nearly always raise at once and so flatter the
# score, and the change of a string's case, which repeats `string.wrap`.
_LEFT_OUT = ("assignment", "argument.removal", "string.lower", "string.upper")
# mutmut offers every node to this one, which is slow.
_KINDS = {
    "operator": (
        cst.BinaryOperation,
        cst.UnaryOperation,
        cst.BooleanOperation,
        cst.ComparisonTarget,
        cst.AugAssign,
    )
}
_OPERATORS = [
    (_KINDS.get(name, kind), operator) for kind, name, operator in mutation_operators if name not in _LEFT_OUT
]
_OPPOSITES = {"min": "max", "max": "min", "any": "all", "all": "any"}
_NOT_RUN = (cst.Annotation, cst.Decorator, cst.Import, cst.ImportFrom)

MODULE = "<module>"


@dataclass(frozen=True)
class Mutant:
    file: str
    scope: str  # the function, or MODULE for what runs at import
    change: str  # the line, with [[old -> new]] in it
    line: int
    start: int  # of the text that is replaced
    end: int
    text: str
    digest: str  # of the function, or of the module-level statement

    @property
    def name(self) -> str:
        return f"{self.file} {self.scope}: {self.change}"

    def apply(self, source: str) -> str:
        return source[: self.start] + self.text + source[self.end :]


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def scopes(body: list[ast.stmt], prefix: str = "") -> Iterator[tuple[str, ast.stmt]]:
    """Each function, and each statement that is in none."""
    for node in body:
        if isinstance(node, ast.ClassDef):
            yield from scopes(node.body, f"{prefix}{node.name}.")
        else:
            yield prefix + node.name if isinstance(node, ast.FunctionDef) else MODULE, node


def innermost(tree: ast.Module) -> dict[int, ast.stmt]:
    """For each line, the smallest statement that it is part of."""
    statements: dict[int, ast.stmt] = {}
    for node in ast.walk(tree):  # outer statements come first
        if isinstance(node, ast.stmt):
            statements |= dict.fromkeys(range(node.lineno, (node.end_lineno or 0) + 1), node)
    return statements


def generate(file: str, source: str) -> list[Mutant]:
    wrapper = MetadataWrapper(cst.parse_module(source), unsafe_skip_copy=True)
    positions, code = wrapper.resolve(PositionProvider), wrapper.module.code_for_node
    offsets = [0]
    for line in source.splitlines(keepends=True):
        offsets.append(offsets[-1] + len(line))
    tree = ast.parse(source)
    owners: dict[int, tuple[str, str]] = {}
    indents = {line: " " * statement.col_offset for line, statement in innermost(tree).items()}
    for scope, statement in scopes(tree.body):
        owner = scope, digest(ast.dump(statement))
        owners |= dict.fromkeys(range(statement.lineno, (statement.end_lineno or 0) + 1), owner)

    mutants: list[Mutant] = []
    seen: Counter[tuple[str, str]] = Counter()
    for node in _walk(wrapper.module):
        at = positions[node].start
        if at.line not in owners:
            continue
        scope, stamp = owners[at.line]
        for replacement in _replacements(node, may_delete=not scope.endswith((MODULE, "__init__"))):
            # A node's code lacks its block's indentation, and its position the brackets that it begins with.
            old, new = (code(each).replace("\n", "\n" + indents[at.line]) for each in (node, replacement))
            begin = source.rindex(old, 0, offsets[at.line - 1] + at.column + len(old))
            head, tail = _common(old, new)
            start, end, text = begin + head, begin + len(old) - tail, new[head : len(new) - tail]
            change = _describe(source, start, end, text)
            seen[scope, change] += 1
            if seen[scope, change] > 1:
                change += f" #{seen[scope, change]}"
            mutants.append(
                Mutant(file, scope, change, source.count("\n", 0, start) + 1, start, end, text, stamp)
            )
    return mutants


def _walk(node: cst.CSTNode) -> Iterator[cst.CSTNode]:
    for child in node.children:
        if not (isinstance(child, _NOT_RUN) or _is_for_tools(child)):
            yield child
            yield from _walk(child)


def _is_for_tools(node: cst.CSTNode) -> bool:
    """Docstrings, `__all__`, and what only a type checker reads."""
    match node:
        case cst.If(test=cst.Name("TYPE_CHECKING")) | cst.Expr(value=cst.SimpleString()):
            return True
        case cst.Assign(targets=[cst.AssignTarget(target=cst.Name("TYPE_CHECKING" | "__all__"))]):
            return True
    return False


def _replacements(node: cst.CSTNode, may_delete: bool) -> Iterator[cst.CSTNode]:
    for kind, operator in _OPERATORS:
        if isinstance(node, kind):
            yield from operator(node)
    # mutmut has none of these.
    match node:
        case cst.Call(func=cst.Name(name)) if name in _OPPOSITES:
            yield node.with_changes(func=cst.Name(_OPPOSITES[name]))
        case cst.Expr() | cst.AugAssign() | cst.Del() | cst.Raise() | cst.Return(value=None) if may_delete:
            yield cst.Pass()
        case cst.Assign(targets=[cst.AssignTarget(target=target), *_]) if may_delete and _is_kept(target):
            yield cst.Pass()


def _is_kept(target: cst.BaseExpression) -> bool:
    """Whether an assignment outlives its function. Without one that does not, a NameError is all but sure."""
    if isinstance(target, cst.Tuple):
        return any(_is_kept(element.value) for element in target.elements)
    return isinstance(target, cst.Attribute | cst.Subscript)


def _common(old: str, new: str) -> tuple[int, int]:
    """How much two texts share at each end, in whole words and whole operators."""

    def shared(one: str, other: str) -> int:
        size = len(list(takewhile(bool, map(str.__eq__, one, other))))
        while size and one[size - 1] not in " \n()[],":
            size -= 1
        return size

    head = shared(old, new)
    return head, shared(old[head:][::-1], new[head:][::-1])


def _describe(source: str, start: int, end: int, text: str) -> str:
    before = source[source.rfind("\n", 0, start) + 1 : start]
    after = source[end : source.index("\n", end)].partition("  #")[0]
    return " ".join(f"{before}[[{source[start:end]} -> {text}]]{after}".split())
