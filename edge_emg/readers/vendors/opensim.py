"""OpenSim's .sto and .mot: a free header that ends in "endheader", then names and rows."""

import re

from edge_emg.readers.column_roles import assemble
from edge_emg.readers.table import Table, Text
from edge_emg.recording import Recording

_END = re.compile(rb'(?mi)^[ "]*endheader\b.*')
_MECHANICS = re.compile(
    r"(?i)force|torque|moment|^pelvis_|angle|^/|_(flexion|extension|adduction|rotation|bending)(_[lr])?$|_flex_[lr]$"
)


def recognise(text: Text) -> bool:
    return bool(_END.search(text.data, 0, 2**14))


def read(text: Text) -> Recording:
    end = _END.search(text.data)
    table = Table(text, end.end() if end else 0)
    columns = table.columns()
    for column in columns:
        column.emg = False if _MECHANICS.search(column.name) and "activation" not in column.name else None
    stated, rows = re.search(r"(?i)\b(?:nRows=|datarows +)(\d{1,18})", text.head), len(columns[0].values)
    if stated and int(stated[1]) > rows:
        text.warn_ends_early(f"{stated[1]} rows", rows)
    return assemble(text.path, columns, "OpenSim storage")
