"""Arduino text lines: `512`, `512,498`, `left:512 right:498`, `a0.63 b0.12`."""

import math
import re
from itertools import groupby

from edge_emg._link import RowBuffer
from edge_emg.link.decoders import Decoder
from edge_emg.link.items import MAX_CHANNELS, Block, LinkEvent, LinkInfo, Tap
from edge_emg.link.protocols import PROTOCOLS
from edge_emg.numbering import numbered

LONGEST_LINE = 4096
_LINES_TO_TRUST = 4
_LINE = re.compile(rb"[^\r\n]*[\r\n]+")
_WORD = re.compile(r"[:=]|[^\s,;|:=]+")
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
# Serial.print writes the last three for a float that it cannot show.
_VALUE = re.compile(rf"([A-Za-z_]*?)({_NUMBER})[A-Za-z%]*|-?(?:nan|inf|ovf)", re.ASCII)
_PLAIN = re.compile(rf"{_NUMBER}(?:[ ,\t]+{_NUMBER})*".encode())


def parse(line: bytes) -> tuple[tuple[str, ...], list[float]]:
    """Each value's label, or "", and the values; neither for a line that is not text or has no number."""
    if _PLAIN.fullmatch(line):
        values = [float(field) for field in line.replace(b",", b" ").split()]
        return ("",) * len(values), values
    text = line.decode(errors="replace").replace("\t", " ")
    if "\ufffd" in text or not text.isprintable():
        return (), []
    labels, values = [], []
    label: list[str] = []
    words = _WORD.findall(text)
    for word, following in zip(words, [*words[1:], ""], strict=False):
        if word in (":", "="):
            continue
        match = None if following in (":", "=") else _VALUE.fullmatch(word)
        # In "A0 512" the first word is a label; in "a0 b512" it is a value.
        if match and not (match[1] and match[2].isdigit() and _PLAIN.fullmatch(following.encode())):
            # Letters around the number are part of the layout, so that a digit hit by noise is no shorter number.
            after = word[match.end(2) :] if match[2] else ""
            labels.append(" ".join(filter(None, [*label, match[1]])) + (f"\t{after}" if after else ""))
            values.append(float(match[2]) if match[2] else math.nan)
            label = []
        else:
            label.append(word)
    return tuple(labels), values


def recognise(data: bytes) -> tuple["LineDecoder", LinkInfo] | None:
    """The layout that the longest stretch of whole lines shares."""
    lines = [line for line in (line.strip() for line in re.split(rb"[\r\n]", data)[:-1]) if line]
    start = length = at = 0
    labels: tuple[str, ...] = ()
    for layout, run in groupby(parse(line)[0] if len(line) <= LONGEST_LINE else () for line in lines):
        count = len(list(run))
        if 0 < len(layout) <= MAX_CHANNELS and count > length:
            start, length, labels = at, count, layout
        at += count
    # One line many times over is a message, such as "waiting for sensor 1", unless it is only numbers or fields.
    stretch = set(lines[start : start + length])
    if length < _LINES_TO_TRUST or (len(stretch) == 1 and any(labels) and not re.search(rb"[:=]", min(stretch))):
        return None
    names = tuple(label.partition("\t")[0] for label in labels)
    if not any(names):
        headings = (_heading(line) for line in reversed(lines[:start]))
        names = next((heading for heading in headings if len(heading) == len(labels)), names)
    if not all(names) or len(set(names)) < len(names):
        names = numbered(len(labels))
    return LineDecoder(labels), LinkInfo("text", names, ("",) * len(names), board=PROTOCOLS["text"].title)


def _heading(line: bytes) -> tuple[str, ...]:
    text = line.decode(errors="replace")
    fields = re.split(r"[,\t]", text) if re.search(r"[,\t]", text) else text.split()
    names = tuple(field.strip(" :") for field in fields if field.strip())
    return names if all(re.fullmatch(r"[^\W\d][\w ()\[\]-]*", name) for name in names) else ()


class LineDecoder(Decoder):
    def __init__(self, labels: tuple[str, ...], tap: Tap | None = None) -> None:
        self._labels = labels
        self._waiting = b""
        self._cut = True  # the first line may be the tail of one: "12" of "512"
        self._usual_length = 0
        self._errors = self._skipped = 0
        self._tap = tap

    def feed(self, data: bytes) -> list[Block | LinkEvent | LinkInfo]:
        data = self._waiting + data
        end = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
        runs: list[tuple[int, list[float]]] = [(0, [])]
        for whole in _LINE.findall(data, 0, end):
            cut, self._cut = self._cut, False
            line = whole.strip()
            labels, values = parse(line) if not cut and len(line) <= LONGEST_LINE else ((), [])
            good = labels == self._labels
            if good:
                runs[-1][1].extend(values)
                self._usual_length = len(line) + 2
            elif line:
                self._skipped += len(whole)
                if self._usual_length and (values or not line.replace(b" ", b"").isalpha()):
                    # A line whose end was hit holds the next one too.
                    self._errors += 1
                    lost = max(1, round(len(line) / self._usual_length)) if values else 1
                    if not runs[-1][1]:  # no good line since the last loss
                        lost += runs.pop()[0]
                    runs.append((lost, []))
            if self._tap and line:
                self._tap("samples" if good else "skipped", whole)
        self._waiting = data[end:]
        if len(self._waiting) > LONGEST_LINE:
            self.interrupt()
        return [Block(RowBuffer(values, len(self._labels)), lost) for lost, values in runs if values or lost]

    def fresh(self, tap: Tap | None = None) -> Decoder:
        return LineDecoder(self._labels, tap)

    def interrupt(self) -> None:
        if self._tap and self._waiting:
            self._tap("skipped", self._waiting)
        self._skipped += len(self._waiting)
        self._waiting, self._cut = b"", True

    @property
    def counts(self) -> tuple[int, int, int]:
        return self._errors, self._skipped, 0
