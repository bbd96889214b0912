"""A data set: a table, a folder of recordings, or one recording that carries its own labels."""

import contextlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from edge_emg.datasets import folders, patterns, shared_columns, sheet
from edge_emg.datasets.classes import ClassChoice, Labels
from edge_emg.datasets.folders import DatasetRequest, Provenance
from edge_emg.datasets.path_fields import KINDS
from edge_emg.datasets.progress import Progress, silent
from edge_emg.datasets.sheet import Entry
from edge_emg.datasets.survey import file_summary
from edge_emg.datasets.targets import Wanted
from edge_emg.errors import EdgeEmgError
from edge_emg.model import Model

TABLE_NAME = "dataset.csv"


@dataclass(frozen=True)
class Dataset:
    """Which recordings there are, and what is known of each. It holds no samples."""

    source: str
    entries: list[Entry]
    target: str = "label"  # the column that the entries' labels come from
    warnings: list[str] = field(default_factory=list)
    predict: Wanted | None = None  # a regression's targets; with them, labels are not used
    classes: ClassChoice = field(default_factory=ClassChoice)  # what becomes of the entries' and their files' labels
    provenance: Provenance = field(default_factory=Provenance)

    def remembered(self) -> dict[str, Any]:
        """What a model's `info` keeps, so that later data sets give it the same classes."""
        facts = {"classes": self.classes.to_json(), "layout": self.provenance.remembered}
        return {"target": self.target} | {key: value for key, value in facts.items() if value}


Source = str | os.PathLike[str] | Dataset
Channels = str | Sequence[str | int]


def load_dataset(
    source: Source,
    *,
    target: str | None = None,
    where: sheet.Where | None = None,
    rate_hz: float | None = None,
    channels: str | None = None,
    predict: Channels | None = None,
    pattern: str | None = None,
    leave_out: Labels | None = None,
    rename: Mapping[Any, str] | None = None,
    readings: int | None = None,
    part: str | None = None,
    model: Model | None = None,
    progress: Progress = silent,
) -> Dataset:
    """List a data set's recordings. A folder's files are read once, to see what they hold.

    Args:
        source: A table with the columns path and label, a folder of recordings, or a recording with a label column.
            A `Dataset` is returned as it is, but for `predict`, `leave_out`, `rename` and `model`.
        target: The column to classify by, in place of label: a table's, a field of the pattern, or the files' own.
        where: Keeps the rows that have one of the given values in each given column: {"subject": ["s1", "s2"]}.
        rate_hz: The rate of the rows that state none.
        channels: Takes the place of the channels column: names, or positions from 1 such as "1-4".
        predict: The channels whose values are to be predicted, as for `channels`. No labels are needed then.
        pattern: What a folder's paths hold: "{subject}/{label}-{repetition}.csv". It is guessed by default.
        leave_out: Labels that are not to be learned or tested, as the data set spells them.
        rename: New names for labels. Those that get one name are one class.
        readings: How many successive readings of every channel each row of a file holds.
        part: The variable, sheet or stream to read, for the rows that name none.
        model: A model that is to be tested or calibrated. What is not given here is as it was in its training.
        progress: Called with a stage's name, its steps done and its steps in all.

    Returns:
        What `train`, `evaluate` and `calibrate` take. Its `warnings` name what was odd or skipped.

    Raises:
        EdgeEmgError: A file is missing, or a cell cannot be understood. The message names the line.

    >>> dataset = edge_emg.load_dataset("dataset.csv", where={"label": "rest"})
    >>> {entry.label for entry in dataset.entries}
    {'rest'}
    >>> edge_emg.train(edge_emg.load_dataset("dataset.csv", leave_out="pinch", rename={"fist": "grip"})).model.labels
    ('grip', 'open', 'rest')
    """
    trained = model.info if model else {}
    if isinstance(source, Dataset):
        dataset = source
    else:
        target = target or trained.get("target")
        request = DatasetRequest(
            Entry(Path(source), rate_hz=rate_hz, channels=channels, part=part, readings=readings),
            pattern,
            columns=predict is None and not (model and model.targets),
            trained=trained.get("layout", {}) | ({"model_channels": len(model.channels)} if model else {}),
            known=[*(model.labels if model else ()), *trained.get("classes", {}).get("rename", ())],
            progress=progress,
        )
        dataset = _listed(Path(source), None if target == "label" else target, where or {}, request)
    classes = ClassChoice.of(None, leave_out, rename).over(dataset.classes)
    if dataset.target == trained.get("target"):
        classes = classes.over(ClassChoice.of_model(trained.get("classes", {})))
    dataset = dataset if classes == dataset.classes else replace(dataset, classes=classes)
    if predict is None:
        return dataset
    if dataset.target != "label":
        raise EdgeEmgError("--target classifies by a column, and --predict predicts channels. Give only one.")
    return replace(dataset, predict=Wanted(predict if isinstance(predict, str) else tuple(predict)))


def predicts(source: Source, predict: Channels | None) -> bool:
    """Whether `load_dataset` will give targets, so that a recipe can be checked before any file is opened."""
    return predict is not None or (isinstance(source, Dataset) and source.predict is not None)


def _listed(path: Path, target: str | None, where: sheet.Where, request: DatasetRequest) -> Dataset:
    provenance = Provenance()
    if (path / TABLE_NAME).is_file() and request.pattern is None:
        path /= TABLE_NAME
    if rows := not path.is_dir() and sheet.table_rows(path, provenance.warnings):
        if request.pattern is not None:
            raise EdgeEmgError(f"{path} is a table, and --pattern is for a folder. Give only one of them.")
        entries = _of_table(sheet.entries(path, rows, target, where, provenance.warnings), target, request, provenance)
    else:
        if target is not None and not _in_paths(target, request.pattern):  # the files' label column has another name
            where = {"label" if title == target else title: values for title, values in where.items()}
            request, target = replace(request, like=replace(request.like, label_column=target)), None
        entries = _of_folder(path, target, where, request, provenance)

    if any(entry.subject for entry in entries) and (lacking := [entry for entry in entries if not entry.subject]):
        raise EdgeEmgError(f"{lacking[0].place} has no subject, though other rows do. Fill it in for every row.")
    warnings = provenance.warnings
    for kind, values in ("labels", {e.label for e in entries}), ("subjects", {e.subject for e in entries}):
        first: dict[str, str] = {}
        for value in sorted(values):
            if (other := first.setdefault(value.casefold(), value)) != value:
                warnings.append(f"{other!r} and {value!r} count as two {kind}. If they are one, spell them alike.")
    classes = ClassChoice.of(only=sheet.wanted_classes(where, list(entries[0].cells), target))
    return Dataset(str(path), entries, target or "label", warnings, None, classes, provenance)


def _of_table(entries: list[Entry], target: str | None, request: DatasetRequest, provenance: Provenance) -> list[Entry]:
    like = request.like
    if like.rate_hz and any(entry.rate_hz not in (None, like.rate_hz) for entry in entries):
        provenance.warnings.append(
            f"the given rate of {like.rate_hz:g} Hz is used only for rows whose rate cell is empty"
        )
    entries = [
        replace(
            entry,
            rate_hz=entry.rate_hz or like.rate_hz,
            channels=like.channels or entry.channels,
            part=entry.part or like.part,
            readings=like.readings,
        )
        for entry in entries
    ]
    labelled = any(entry.label for entry in entries)
    provenance.origins["label"] = f"the table's {target or 'label'} column" if labelled else "the files' label column"
    for name in "subject", "repetition":
        if any(getattr(entry, name) for entry in entries):
            provenance.origins[name] = f"the table's {name} column"
    sources = {entry.source: entry for entry in entries}
    # A file that cannot be read is reported with its line when its samples are needed.
    with contextlib.suppress(EdgeEmgError):
        if request.columns and (like.readings or shared_columns.may_change(file_summary(entries[0]), request.trained)):
            files = [file_summary(entry) for entry in sources.values()]
            files = shared_columns.agreed(files, request.trained, provenance.notes, provenance.warnings)
            provenance.remembered |= shared_columns.remembered(files)
            sources = {file.entry.source: file.entry for file in files}
    return [
        replace(entry, label_column=own.label_column, readings=own.readings, exercise=own.exercise)
        for entry in entries
        for own in [sources[entry.source]]
    ]


def _in_paths(target: str, pattern: str | None) -> bool:
    """Whether the paths can have a field of that name, other than the label."""
    fields = KINDS if pattern is None else patterns.field_names(pattern)
    in_paths = sheet.column_name(target) in {*fields, "subject"} - {"label"}
    if pattern and "label" in fields and not in_paths:
        raise EdgeEmgError(f"--target {target} is no field of the pattern, whose {{label}} gives the labels. Drop one.")
    return in_paths


def _of_folder(
    path: Path, target: str | None, where: sheet.Where, request: DatasetRequest, provenance: Provenance
) -> list[Entry]:
    provenance.warnings += sheet.misspelt(patterns.field_names(request.pattern or ""), "the pattern's field")
    entries = folders.entries(path, request, provenance)
    entries = [entries[at] for at in sheet.chosen([entry.cells for entry in entries], where, target, path)]
    if target is None:
        return entries
    name = sheet.column(target, list(entries[0].cells), path)
    provenance.origins["label"] = provenance.origins.get(name, f"{{{name}}} in the paths")
    provenance.guessed_labels = False
    return [replace(entry, label=entry.cells[name]) for entry in entries]
