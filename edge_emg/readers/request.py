"""What the caller of `read` has decided about a file, so that it is not guessed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadRequest:
    part: str | None
    label_column: str | int | None
