"""What a case file is parsed into."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

SAVE_AS_DATA = "Load the case in MATLAB or Octave, and write it out with savecase."


@dataclass(slots=True)
class Node:
    """One piece of a program. ``kind`` says what ``parts`` holds:

    ==========  ==================  =====================================================
    kind        example             parts
    ==========  ==================  =====================================================
    assign      ``a = 1``           the target and the value
    bare        ``disp(a)``         the expression
    if          ``if a, b; end``    each arm: its condition (None for else) and statements
    block       ``while a, end``    the keyword, and all the statements up to its end
    global      ``global a b``      a name node for each variable
    number      ``1.5``             the number
    text        ``'two'``           the text
    name        ``pi``              the name
    field       ``mpc.bus``         the struct and the field's name
    dynamic     ``mpc.(a)``         the struct, and the expression for the field's name
    index       ``a(1, :)``         the matrix or function, and then each argument
    all         the ``:`` there     nothing
    opaque      ``a{1}``            the owner, of which some unknown part is meant
    unknown     ``@sin``            why it has no value here
    sign        ``-a``              the sign and the operand
    transpose   ``a'``              the operand
    chain       ``a + b - c``       the first operand, and then each operator with its own
    matrix      ``[1 2; 3 4]``      each ``Row``, or run of ``PlainRows``
    cell        ``{'a'; 'b'}``      the same
    ==========  ==================  =====================================================
    """

    kind: str
    parts: tuple[Any, ...]
    line: int
    names_used: frozenset[str] = frozenset()
    """For a statement: the variables and functions that it reads, leaving out inner statements."""


@dataclass(slots=True)
class Row:
    elements: list[Node]
    line: int


@dataclass(slots=True)
class PlainRows:
    """Whole rows of nothing but numbers, or of quoted names. They are converted all at once."""

    file_text: str = field(repr=False)
    start: int
    stop: int
    line: int

    @property
    def text(self) -> str:
        return self.file_text[self.start : self.stop]


@dataclass
class Function:
    name: str = ""
    outputs: list[str] = field(default_factory=list)
    parameters: list[str] = field(default_factory=list)
    statements: list[Node] = field(default_factory=list)
    is_nested: bool = False
    """A function inside the main one shares its variables."""


def steps_to(place: Node) -> list[Node]:
    """For ``mpc.bus(1, 2)``: the name mpc, the field bus and the index (1, 2)."""
    steps = [place]
    while steps[0].kind in ("field", "dynamic", "index", "opaque"):
        steps.insert(0, steps[0].parts[0])
    return steps


def variable_of(place: Node) -> str:
    """'mpc' for ``mpc.bus(1, 2)``. Empty if the place does not start with a name."""
    first = steps_to(place)[0]
    return str(first.parts[0]) if first.kind == "name" else ""


def last_name(place: Node) -> str:
    """'bus' for both ``bus`` and ``mpc.bus(1, 2)``."""
    names = [step.parts[-1] for step in steps_to(place) if step.kind in ("name", "field")]
    return names[-1] if names else ""


def assigned_places(target: Node) -> list[Node]:
    """The target itself, or each of those in ``[a, b] = ...``."""
    if target.kind == "matrix" and len(target.parts) == 1 and isinstance(target.parts[0], Row):
        return target.parts[0].elements
    return [target]


def all_statements(statements: list[Node]) -> Iterator[Node]:
    """All the statements in order, with those inside each block after the block itself."""
    for statement in statements:
        yield statement
        if statement.kind == "if":
            for _, arm in statement.parts:
                yield from all_statements(arm)
        elif statement.kind == "block":
            yield from all_statements(statement.parts[1])
