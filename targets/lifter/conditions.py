"""Turns the temporaries and jumps with which Cython spells `and`, `or` and `x if c else y` back into expressions."""

from dataclasses import dataclass

from pycparser import c_ast

from .source import LiftError
from .tree import Node, Statement, assigned, assignment, is_temporary, name_of, negation, rewrite, same, walk


class Temporaries(dict[str, Node]):
    """The expression that each temporary stands for."""

    def expand(self, node: Node) -> Node:
        return rewrite(node, lambda part: self.get(name_of(part), part))

    def absorb(self, statement: Statement) -> bool:
        """Takes note of `statement` if it sets a temporary."""
        name = assigned(statement)
        if is_temporary(name):
            self[name] = self.expand(statement.value.rvalue)
        return is_temporary(name)


@dataclass
class _Test:
    """One operand of a short-circuit chain. It leads to a later test, by number, or to "true" or "false"."""

    number: int
    condition: Node
    if_true: int | str
    if_false: int | str


def join_conditions(statements: list[Statement], flags: set[str]) -> list[Statement]:
    """Replaces each such construct by one assignment to its result. `flags` names the temporaries of type bint."""
    result: list[Statement] = []
    for statement in statements:
        statement.body = join_conditions(statement.body, flags)
        statement.otherwise = join_conditions(statement.otherwise, flags)
        if statement.kind == "label" and statement.label.endswith("_bool_binop_done"):
            start = _chain_start(result, statement.label)
            result[start:] = [_short_circuit(result[start:], flags)]
        else:
            result.append(_choice(statement) or statement)
    return result


def _outcome(statements: list[Statement]) -> tuple[str, Node] | None:
    """The last temporary that `statements` set, and its value, if they do nothing else."""
    temporaries = Temporaries()
    if not statements or not all(temporaries.absorb(statement) for statement in statements):
        return None
    name = assigned(statements[-1])
    return name, temporaries[name]


def _choice(statement: Statement) -> Statement | None:
    first = _outcome(statement.body) if statement.kind == "if" else None
    if first is None:
        return None
    name, value = first
    second = _outcome(statement.otherwise)
    if second and second[0] == name:
        value = c_ast.TernaryOp(statement.value, value, second[1])
    elif not statement.otherwise and name_of(statement.value) == name:  # a < b < c
        value = c_ast.BinaryOp("&&", statement.value, value)
    else:
        return None
    return Statement("do", statement.line, assignment(name, value))


def _chain_start(statements: list[Statement], end: str) -> int:
    labels, start = {end}, len(statements)
    for index in reversed(range(len(statements))):
        if any(part.kind == "goto" and part.label in labels for part in walk([statements[index]])):
            start = index
            labels |= {later.label for later in statements[start:] if later.kind == "label"}
    return start


def _short_circuit(chain: list[Statement], flags: set[str]) -> Statement:
    line, result = chain[0].line, assigned(chain[-1])
    temporaries = Temporaries()
    tests: list[_Test] = []
    labels: dict[int | str, int] = {}
    for statement in chain:
        number = len(tests)
        if statement.kind == "label":
            labels[statement.label] = number
        elif statement.kind == "if":
            operand, branches = statement.value, [statement.body, statement.otherwise]
            if isinstance(operand, c_ast.UnaryOp) and operand.op == "!":
                operand, branches = negation(operand), branches[::-1]
            if_true = _exit(branches[0], operand, "true") or number + 1
            if_false = _exit(branches[1], operand, "false") or number + 1
            tests.append(_Test(number, temporaries.expand(operand), if_true, if_false))
        elif not temporaries.absorb(statement):
            raise LiftError(line, "`and` and `or` may only join conditions")
    tests.append(_Test(len(tests), temporaries[result], "true", "false"))
    for test in tests:
        test.if_true = labels.get(test.if_true, test.if_true)
        test.if_false = labels.get(test.if_false, test.if_false)
    while len(tests) > 1:
        if not any(_merge(tests, index) for index in range(len(tests) - 1)):
            raise LiftError(line, "this condition does not reduce to && and ||")
    condition = tests[0].condition
    return Statement("do", line, assignment(result, condition if result in flags else _value(condition, flags)))


def _value(node: Node, flags: set[str]) -> Node:
    """Python's `and` and `or` give an operand, where C's give 1. That matters if it is not 0 or 1."""
    operator = getattr(node, "op", "")
    if operator not in ("&&", "||") or _is_boolean(node, flags):
        return node
    right = _value(node.right, flags)
    if operator == "&&":
        return c_ast.TernaryOp(node.left, right, c_ast.Constant("int", "0"))
    left = c_ast.Constant("int", "1") if _is_boolean(node.left, flags) else _value(node.left, flags)
    return c_ast.TernaryOp(node.left, left, right)


def _is_boolean(node: Node, flags: set[str]) -> bool:
    operator = getattr(node, "op", "")
    if operator in ("&&", "||"):
        return _is_boolean(node.right, flags) and (operator == "&&" or _is_boolean(node.left, flags))
    return operator in ("==", "!=", "<", "<=", ">", ">=", "!") or name_of(node) in flags


def _exit(branch: list[Statement], operand: Node, truth: str) -> str:
    """Where one branch of a test leads; "" is on to the next test."""
    kinds = [statement.kind for statement in branch]
    if kinds == ["do", "goto"] and same(branch[0].value.rvalue, operand):
        return truth
    if kinds in ([], ["goto"]):
        return branch[0].label if branch else ""
    raise LiftError(branch[0].line, "`and` and `or` may only join conditions")


def _merge(tests: list[_Test], index: int) -> bool:
    first, second = tests[index : index + 2]
    if sum(second.number in (test.if_true, test.if_false) for test in tests) > 1:
        return False
    if (first.if_true, first.if_false) == (second.number, second.if_false):
        operator = "&&"
    elif (first.if_true, first.if_false) == (second.if_true, second.number):
        operator = "||"
    else:
        return False
    condition = c_ast.BinaryOp(operator, first.condition, second.condition)
    tests[index : index + 2] = [_Test(first.number, condition, second.if_true, second.if_false)]
    return True
