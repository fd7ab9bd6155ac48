"""Marks a module's constants for MicroPython's compiler, which saves a board memory and time.

The compiler puts the value of `NAME = const(...)` where the name is used, keeps no variable for a private
one, and leaves out code that a constant rules out. The source stays plain Python, and no line moves.
"""

import ast
from collections import Counter


def mark_constants(source: bytes) -> bytes:
    try:
        module = ast.parse(source)
    except (SyntaxError, ValueError):
        return source  # the compiler says what is wrong
    names = [node for node in ast.walk(module) if isinstance(node, ast.Name)]
    stores = Counter(name.id for name in names if not isinstance(name.ctx, ast.Load))
    first_line = {name.id: name.lineno for name in sorted(names, key=lambda name: -name.lineno)}
    lines = source.splitlines(keepends=True)
    alone = Counter(statement.lineno for statement in module.body)
    for statement in module.body:
        pairs, number = _literals(statement), statement.lineno
        # The compiler reads once from the top, so a use further up would find no variable.
        fixed = all(name.isupper() and (stores[name], first_line[name]) == (1, number) for name, _ in pairs)
        if pairs and fixed and statement.end_lineno == number and alone[number] == 1:
            marked = "; ".join(f"{name} = const({value!r})" for name, value in pairs)
            lines[number - 1] = marked.encode() + b"\n"
    return b"".join(lines)


def _literals(statement: ast.stmt) -> list[tuple[str, object]]:
    """The names and values of `A = 1` or `A, B = 1, "b"`. Nothing for any other statement."""
    if not isinstance(statement, ast.Assign) or len(statement.targets) != 1:
        return []
    targets, values = statement.targets, [statement.value]
    if isinstance(targets[0], ast.Tuple) and isinstance(statement.value, ast.Tuple):
        targets, values = targets[0].elts, statement.value.elts
    pairs: list[tuple[str, object]] = [
        (target.id, value.value)
        for target, value in zip(targets, values, strict=False)
        if isinstance(target, ast.Name) and isinstance(value, ast.Constant)
    ]
    return pairs if len(pairs) == len(targets) == len(values) else []
