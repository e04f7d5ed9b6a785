"""The rules that keep the step readable. docs/architecture.md gives them."""

import ast

import pytest

from tests.generated import ROOT

CONTROL = ROOT / "controller" / "control"
TREES = {path.relative_to(CONTROL).as_posix(): ast.parse(path.read_text("utf-8")) for path in CONTROL.rglob("*.py")}
PLAIN_NUMBERS = {0, 1, 2, 100}  # none, all, a half or a double, and percent
MOST_BRANCHES = 12
# The step fills in `Outcome`, and simple-pid is set through its attributes.
MAY_WRITE = {"step.py": "last", "regulate/pid.py": "pid"}


def functions():
    for name, tree in TREES.items():
        yield from ((name, node) for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))


def bare_numbers(function):
    nodes = list(ast.walk(function))
    places = {node.slice for node in nodes if isinstance(node, ast.Subscript)}
    powers = {node.right for node in nodes if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow)}
    numbers = [node for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, int | float)]
    return [node.value for node in numbers if node.value not in PLAIN_NUMBERS and node not in places | powers]


def branches(function):
    forks = ast.If | ast.IfExp | ast.For | ast.While | ast.comprehension
    return sum(
        len(node.values) - 1 if isinstance(node, ast.BoolOp) else isinstance(node, forks) for node in ast.walk(function)
    )


def test_a_part_writes_only_its_own_state():
    foreign = [
        f"{name}:{node.lineno}"
        for name, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and ast.unparse(node.value) not in ("self", MAY_WRITE.get(name))
    ]
    assert foreign == []


def test_a_chosen_number_has_a_name():
    assert [(name, each.name, numbers) for name, each in functions() if (numbers := bare_numbers(each))] == []


def test_a_function_has_few_branches():
    assert [(name, each.name) for name, each in functions() if branches(each) > MOST_BRANCHES] == []


@pytest.mark.parametrize("verb", ["start", "stop", "enter", "take_up", "give_up", "take_all"])
def test_only_the_plan_starts_stops_and_loads_a_pump(verb):
    callers = {name for name, tree in TREES.items() if f"duty.{verb}(" in ast.unparse(tree)}
    assert callers and all(name.startswith("plan/") for name in callers)
