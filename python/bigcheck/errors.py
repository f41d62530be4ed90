"""Errors and warnings."""

from __future__ import annotations

import inspect
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, final


@final
class Message(str):
    """An error or a warning, as the command line prints it: with its place, and the line at fault.

    Attributes:
        text: What it says, in one sentence.
        code: Its name for programs, such as `never-holds`, or else `other`.
        file, line, column: Its place, if it has one. Lines and columns count from 1.
        help: How to mend it.
    """

    text: str
    code: str
    file: str | None
    line: int | None
    column: int | None
    help: str | None

    def __new__(cls, printed: str, parts: Mapping[str, Any] | None = None) -> Message:
        self, parts = super().__new__(cls, printed), parts or {}
        self.text, self.code, self.help = parts.get("message", printed), parts.get("code", "other"), parts.get("help")
        self.file, self.line, self.column = parts.get("file"), parts.get("line"), parts.get("column")
        return self


class Error(Exception):
    """One or more mistakes in a model, its properties or its constants, or a limit that came before any result.

    Attributes:
        messages: All the mistakes.
        message, code, file, line, column, help: Those of the first, as in `Message`.
    """

    def __init__(self, messages: str | Sequence[Message]) -> None:
        super().__init__(messages)
        self.messages = [Message(messages)] if isinstance(messages, str) else list(messages)
        first = self.messages[0]
        self.message, self.code, self.help = first.text, first.code, first.help
        self.file, self.line, self.column = first.file, first.line, first.column

    def __str__(self) -> str:
        return "\n".join(self.messages).removeprefix("error: ")


class ModelWarning(UserWarning):
    """Something doubtful in a model or a property, or a limit that left some work undone.

    To refuse them, as `--strict` does, call `warnings.simplefilter("error", bigcheck.ModelWarning)`.
    """

    def __init__(self, message: Message) -> None:
        super().__init__(message)
        self.message, self.code = message, message.code

    def __str__(self) -> str:
        return self.message.removeprefix("warning: ")


def issue(messages: Sequence[Message]) -> None:
    """Warns at the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(ModelWarning(message), stacklevel=level)
