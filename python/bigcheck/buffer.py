"""The declarations that the cells of a notebook have made so far."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from . import _core
from .errors import Message

# The kinds of statement that share their names.
NAMESPACES = {"Clock": "Control", "Spatial": "Bigraph"}

# Only terms use bigraphs. Nothing uses the other kinds, but for the system block, which comes last.
VALUES = {"Control", "Constant", "Table"}

THIS_CELL, EARLIER_CELL = "<cell>", "<earlier cell>"

# The advice for a constant that has no value.
KEYWORD = re.compile(r"give it a value with the keyword argument `([^=]+)=...`, or in `[^`]*`")

# Strings, comments, and the names of links.
NOT_NAMES = re.compile(r'"[^"]*"|#.*|(?<=[\w)])\{[^}]*\}')


@dataclass(frozen=True)
class Statement:
    kind: str
    names: tuple[str, ...]
    text: str
    # Which cell it is from, and where it starts there.
    cell: int
    line: int
    column: int
    # An action block, cut into its rules and the text between them.
    parts: tuple[Statement, ...] = ()

    @property
    def members(self) -> list[Statement]:
        return [part for part in self.parts if part.kind != "Text"]

    def pieces(self) -> tuple[Statement, ...]:
        return self.parts or (self,)

    def keys(self) -> set[tuple[str, str]]:
        return {(self.kind, name) for name in self.names or ("",)}

    def declares(self) -> set[tuple[str, str]]:
        return self.keys().union(*(member.keys() for member in self.members))

    def may_use(self, other: Statement) -> bool:
        return other.kind in VALUES or other.kind == "Bigraph" and self.kind not in VALUES


def parse(text: str, cell: int) -> list[Statement]:
    data = text.encode()

    def statement(kind: str, names: list[str], start: int, end: int) -> Statement:
        before = data[:start].decode()
        line, column = before.count("\n") + 1, len(before) - before.rfind("\n")
        return Statement(NAMESPACES.get(kind, kind), tuple(names), data[start:end].decode(), cell, line, column)

    def whole(own: tuple[str, list[str], int, int], members: list[tuple[str, list[str], int, int]]) -> Statement:
        kind, _, start, end = own
        parts = []
        for member in members if kind == "Action" else []:
            parts += [statement("Text", [], start, member[2]), statement(*member)]
            start = member[3]
        return replace(statement(*own), parts=(*parts, statement("Text", [], start, end)) if parts else ())

    return [whole(own, members) for own, members in _core.statements(text)]


@dataclass(frozen=True)
class Buffer:
    """Statements in the order in which they were made. It never changes, so a cell with an error leaves no trace."""

    statements: tuple[Statement, ...] = ()

    def plus(self, cell: list[Statement]) -> Buffer:
        """Each statement replaces the older ones of its name. A rule that is in an action block stays in the block."""
        added, kept = list(cell), []
        keys = set().union(*(statement.keys() for statement in cell))
        declared = set().union(*(statement.declares() for statement in cell))

        def take(old: Statement) -> list[Statement]:
            """Takes the statement that replaces an old one out of those to add, unless the cell has several or none."""
            same = [new for new in added if new.keys() == old.keys()]
            return [added.pop(added.index(same[0]))] if len(same) == 1 else []

        for old in self.statements:
            if old.keys() <= (keys if old.parts else declared):
                # States print by the order of the controls, so these keep their places.
                kept += take(old) if old.kind == "Control" else []
            else:
                parts = (new for part in old.parts for new in (take(part) if part.keys() <= declared else [part]))
                kept.append(replace(old, parts=tuple(parts)))
        return Buffer((*kept, *added))

    def ordered(self) -> list[Statement]:
        """A statement that was replaced moves before the older ones that use it, with all that it uses itself."""
        statements, order, seen = self.statements, [], set()
        declaring: dict[str, list[int]] = {}
        for position, statement in enumerate(statements):
            for name in statement.names:
                declaring.setdefault(name, []).append(position)

        def needs(position: int) -> list[int]:
            own = statements[position]
            found = [at for at in range(position) if statements[at].kind == "Include"]
            for word in dict.fromkeys(
                re.findall(r"[^\W\d][\w']*", NOT_NAMES.sub(" ", "\n".join(it.text for it in own.pieces())))
            ):
                others = [at for at in declaring.get(word, []) if at != position and own.may_use(statements[at])]
                # Within a cell, a name means what it would in a file.
                beside = [at for at in others if statements[at].cell == own.cell]
                found += [at for at in beside if at < position][-1:] if beside or word in own.names else others
            return found

        pending = [(position, False) for position in reversed(range(len(statements)))]
        while pending:
            position, is_ready = pending.pop()
            if is_ready:
                order.append(statements[position])
            elif position not in seen:
                seen.add(position)
                pending += [(position, True), *((at, False) for at in reversed(needs(position)))]
        return sorted(order, key=lambda statement: statement.kind == "System")

    def text(self) -> str:
        """Each statement keeps its column."""
        return "".join(f"{' ' * (piece.column - 1)}{piece.text}\n" for it in self.ordered() for piece in it.pieces())

    def located(self, messages: list[Message], cell: int) -> list[Message]:
        """The same errors or warnings, by their lines in the cells that they come from."""
        pieces = [piece for statement in self.ordered() for piece in statement.pieces()]
        origins = [(piece, offset) for piece in pieces for offset in range(piece.text.count("\n") + 1)]
        lines = self.text().split("\n")

        def moved(message: Message) -> Message:
            if message.file != "<model>" or message.line is None or message.line > len(origins):
                return message
            piece, offset = origins[message.line - 1]
            file = THIS_CELL if piece.cell == cell else EARLIER_CELL
            return in_cell(message, file, piece.line + offset, lines[message.line - 1])

        return [moved(message) for message in messages]


def in_cell(message: Message, file: str, line: int, source: str) -> Message:
    """`line` counts from the one after the magic. A cell has no keyword arguments, so it must declare a constant."""
    line, column = line + 1, message.column or 1
    margin, help = " " * len(str(line)), message.help and KEYWORD.sub(r"declare it, as in `int \1 = 1;`", message.help)
    heading = message.partition("\n")[0]
    printed = f"{heading}\n{margin}--> {file}:{line}:{column}\n{line} | {source}\n{margin} | {'^':>{column}}"
    parts = {"message": message.text, "code": message.code, "help": help, "file": file, "line": line, "column": column}
    return Message(printed + (f"\n{margin} = help: {help}" if help else ""), parts)
