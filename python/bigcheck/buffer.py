"""The declarations that the cells of a notebook have made so far."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from . import _core
from .errors import Error, Message

# The kinds of statement that share their names.
NAMESPACES = {"Clock": "Control", "Spatial": "Bigraph"}

# Only terms use bigraphs. Nothing uses the other kinds, but for the system block, which comes last.
VALUES = {"Control", "Constant", "Table"}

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
    # The rules of an action block.
    members: tuple[Statement, ...] = ()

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

    def block(own: Statement, members: list[Statement]) -> Statement:
        return replace(own, members=tuple(members)) if own.kind == "Action" else own

    return [block(statement(*own), [statement(*it) for it in members]) for own, members in _core.statements(text)]


@dataclass(frozen=True)
class Buffer:
    """Statements in the order in which they were made. It never changes, so a cell with an error leaves no trace."""

    statements: tuple[Statement, ...] = ()

    def plus(self, cell: list[Statement]) -> Buffer:
        """Each statement replaces the older ones of its name. A rule that is in an action block stays in the block."""
        added, kept = list(cell), []
        keys = set().union(*(statement.keys() for statement in cell))
        declared = set().union(*(statement.declares() for statement in cell))
        for old in self.statements:
            if old.keys() <= (keys if old.members else declared):
                continue
            for member in (member for member in old.members if member.keys() <= declared):
                new = next((new for new in added if new.keys() == member.keys()), None)
                members = tuple(new if it is member else it for it in old.members if new or it is not member)
                text = old.text.replace(member.text, new.text if new else "", 1)
                old, added = (
                    replace(old, text=text, members=tuple(filter(None, members))),
                    [it for it in added if it is not new],
                )
            kept.append(old)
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
            for word in dict.fromkeys(re.findall(r"[^\W\d][\w']*", NOT_NAMES.sub(" ", own.text))):
                others = [at for at in declaring.get(word, []) if at != position and own.may_use(statements[at])]
                # A cell that declares a name twice means the one before.
                earlier = [at for at in others if at < position and statements[at].cell == own.cell]
                found += earlier[-1:] or ([] if word in own.names else others)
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
        return "".join(f"{' ' * (statement.column - 1)}{statement.text}\n" for statement in self.ordered())

    def located(self, error: Error, cell: int) -> Error:
        """The same mistakes, by their lines in the cells that they come from."""
        origins = [(it, offset) for it in self.ordered() for offset in range(it.text.count("\n") + 1)]
        lines = self.text().split("\n")

        def moved(message: Message) -> Message:
            if message.file != "<model>" or message.line is None or message.line > len(origins):
                return message
            statement, offset = origins[message.line - 1]
            file = "<cell>" if statement.cell == cell else "<earlier cell>"
            return in_cell(message, file, statement.line + offset, lines[message.line - 1])

        return Error([moved(message) for message in error.messages])


def in_cell(message: Message, file: str, line: int, source: str) -> Message:
    """`line` counts from the one after `%%big`."""
    line, column = line + 1, message.column or 1
    margin = " " * len(str(line))
    printed = (
        f"error: {message.text}\n{margin}--> {file}:{line}:{column}\n{line} | {source}\n{margin} | {'^':>{column}}"
    )
    parts = {
        "message": message.text,
        "code": message.code,
        "help": message.help,
        "file": file,
        "line": line,
        "column": column,
    }
    return Message(printed + (f"\n{margin} = help: {message.help}" if message.help else ""), parts)
