"""A data set without a table: a folder, or one recording. Its labels, subjects and repetitions have to be found."""

import bisect
import itertools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from edge_emg.datasets import pattern_guess, patterns, shared_columns, sheet
from edge_emg.datasets.folder_files import candidates
from edge_emg.datasets.path_fields import whole
from edge_emg.datasets.progress import Progress, counted
from edge_emg.datasets.sheet import Entry
from edge_emg.datasets.survey import FileSummary, file_summary, strays
from edge_emg.errors import EdgeEmgError
from edge_emg.text import listing, quantity

Files = dict[str, FileSummary]  # by their paths from the folder


@dataclass
class Provenance:
    """How a data set was read. `origins` says where its labels, subjects and repetitions come from."""

    origins: dict[str, str] = field(default_factory=dict)
    pattern: str = ""
    guessed_labels: bool = False  # from paths, other than by a sub-folder for each; a recipe's rule goes before them
    offer: str = ""  # with no labels: a sentence with the pattern that may give them
    remembered: dict[str, Any] = field(default_factory=dict)  # by a model, to read later recordings alike
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class DatasetRequest:
    """What is known before a folder is looked at. `like` is an entry with the options that hold for each file."""

    like: Entry
    pattern: str | None
    columns: bool  # whether label columns are of use
    trained: Mapping[str, Any]  # a model's `remembered`
    known: Collection[str]  # its labels
    progress: Progress


def entries(source: Path, request: DatasetRequest, provenance: Provenance) -> list[Entry]:
    """An entry for each recording, whose `cells` hold what its path and its columns say."""
    if request.pattern is not None:
        files = _surveyed(source, _fitting(source, request, provenance), request, provenance)
        pattern, provenance.offer = request.pattern, "Nor has the pattern a field {label}. Add one."
    else:
        files = _surveyed(source, _usual(source, provenance) if source.is_dir() else [source.name], request, provenance)
        pattern = _guessed(source, files, request, provenance)
    provenance.pattern, cells = pattern, patterns.matches(pattern, list(files))
    by_path = "label" in patterns.field_names(pattern)
    if by_path and (request.pattern or provenance.guessed_labels):
        provenance.remembered["pattern"] = pattern
    if others := [path for path in files if path not in cells]:
        provenance.warnings.append(f"{source}: left out {_several(others)}, not named like {pattern}")
    found = [_with_cells(file, path, cells[path]) for path, file in files.items() if path in cells]
    if not by_path and request.columns and 2 * sum(bool(file.labels) for file in found) >= len(found):
        found = _with_label_columns(source, found, provenance)
    for name in "label", "subject", "repetition":
        if name in patterns.field_names(pattern):
            provenance.origins[name] = f"{{{name}}} in the paths"
    return _grouped(found, provenance)


def _fitting(source: Path, request: DatasetRequest, provenance: Provenance) -> list[str]:
    pattern = str(request.pattern)
    paths = candidates(source, pattern) if source.is_dir() else [source.name]
    fitting = patterns.matches(pattern, paths)
    if paths and not fitting:
        guess = pattern_guess.with_labels(_surveyed(source, paths, request, Provenance()))
        cure = f"Try --pattern '{guess.pattern}'." if guess else "A pattern spells out the paths from that folder."
        raise EdgeEmgError(f"{source}: no file fits the pattern {pattern}. It holds {listing(paths, 2)}. {cure}")
    # Files of another type are left out on purpose.
    suffixes = {Path(path).suffix for path in fitting}
    if others := [path for path in paths if path not in fitting and Path(path).suffix in suffixes]:
        provenance.warnings.append(f"{source}: left out {_several(others)}, not named like {pattern}")
    return list(fitting)


def _usual(folder: Path, provenance: Provenance) -> list[str]:
    """The files in the sub-folders, or those beside them, whichever the data set is."""
    paths = candidates(folder)
    loose, nested = [path for path in paths if "/" not in path], [path for path in paths if "/" in path]
    if tables := [name for name in loose if sheet.is_table(folder / name)]:
        raise EdgeEmgError(f"{folder} holds the data set table(s) {listing(tables)}. Give the table, not the folder.")
    tops = list(dict.fromkeys(path.partition("/")[0] for path in nested))
    if len(tops) < 2 and len(loose) > len(nested):
        if tops:
            provenance.warnings.append(f"{folder}: left out the sub-folder {tops[0]}; --pattern can take it in")
        return loose
    empty = [child.name for child in sorted(folder.iterdir()) if child.is_dir() and child.name not in tops]
    if unused := [name for name in empty if not name.startswith((".", "__"))] + loose:
        provenance.warnings.append(f"{folder}: left out {listing(unused)}; only recordings inside a sub-folder count")
    return nested


def _surveyed(source: Path, paths: Sequence[str], request: DatasetRequest, provenance: Provenance) -> Files:
    """The files that are recordings."""
    if not paths:
        raise EdgeEmgError(f"{source} holds no recording. Put each label's recordings in a sub-folder of that name.")
    folder, files, errors = source if source.is_dir() else source.parent, Files(), dict[str, list[str]]()
    for path in counted(paths, len(paths), "looking at the files", request.progress):
        try:
            files[path] = file_summary(replace(request.like, path=folder / path))
        except EdgeEmgError as error:
            errors.setdefault(Path(path).suffix, []).append(str(error))
    if not files:
        first = max(errors.values(), key=len)[0]
        raise EdgeEmgError(f"{source} holds no recording that can be read. {first}" if source.is_dir() else first)
    for first, *others in errors.values():
        more = f" and {len(others)} more like it" if others else ""
        provenance.warnings.append(f"skipped a file that cannot be read{more}: {first}")
    odd = strays(list(files.values()))
    if skipped := [f"{path} {odd[file.entry.path]}" for path, file in files.items() if file.entry.path in odd]:
        provenance.warnings.append(f"skipped {quantity(len(skipped), 'stray file')}: {listing(skipped, 4)}")
    files = {path: file for path, file in files.items() if file.entry.path not in odd}
    if not request.columns:
        return files
    agreed = shared_columns.agreed(list(files.values()), request.trained, provenance.notes, provenance.warnings)
    provenance.remembered |= shared_columns.remembered(agreed)
    return dict(zip(files, agreed, strict=True))


def _guessed(source: Path, files: Files, request: DatasetRequest, provenance: Provenance) -> str:
    if earlier := request.trained.get("pattern"):
        cells = patterns.matches(earlier, list(files)).values()
        if len(cells) == len(files) and any(row["label"] in request.known for row in cells):
            return str(earlier)
    guess = pattern_guess.with_labels(files, request.known) if source.is_dir() else None
    sure = guess.pattern if guess and guess.sure else ""
    labelled = [file for file in files.values() if file.labels]
    if labelled and not (sure and _paths_are_better(files, sure, request)):
        pattern = pattern_guess.without_labels(files)
        if sure and request.columns and _labels_differ(files, sure):
            provenance.warnings.append(
                f"both the paths and {_column(labelled[0])} offer labels, and the column is taken. "
                f"--pattern '{sure}' takes the paths."
            )
        return pattern
    if sure:
        provenance.guessed_labels = sure.partition("/")[0] != "{label}"
        if guess and guess.rival and request.columns:
            provenance.warnings.append(
                f"both the folders and the names below them offer labels, and the folders are taken. "
                f"If they are people, give --pattern '{guess.rival}'."
            )
        if labelled:
            provenance.notes.append(
                f"{_column(labelled[0])} is not used: the paths give the labels; --pattern '**' takes the column"
            )
        return sure
    if guess:
        rows = list(patterns.matches(guess.pattern, list(files)).values())
        values = {name: sorted({row[name] for row in rows}, key=sheet.natural) for name in rows[0]} if rows else {}
        gives = "; ".join(f"{name} {listing(own, 6)}" for name, own in values.items())
        provenance.offer = (
            f"If the paths hold the labels, give --pattern '{guess.pattern}' ({gives}), or reorder its fields."
        )
    return pattern_guess.without_labels(files)


def _path_labels(files: Files, pattern: str) -> list[tuple[str, FileSummary]]:
    return [(row["label"], files[path]) for path, row in patterns.matches(pattern, list(files)).items()]


def _labels_differ(files: Files, pattern: str) -> bool:
    """Whether the paths give several labels, and mostly do not name the one that a file holds beside rest."""
    pairs = _path_labels(files, pattern)
    alike = (label in file.labels and len(file.labels) <= 2 for label, file in pairs)
    return len({label for label, _ in pairs}) > 1 and 2 * sum(alike) <= len(pairs)


def _paths_are_better(files: Files, pattern: str, request: DatasetRequest) -> bool:
    """Label columns go before paths, unless few files have one, or it adds nothing to what the paths say."""
    pairs = _path_labels(files, pattern)
    by_path, by_column = sorted({label for label, _ in pairs}), {label for _, file in pairs for label in file.labels}
    known = set(request.known)
    if request.like.label_column or not pairs or (known & by_column and not known & set(by_path)):
        return False
    if 2 * sum(bool(file.labels) for _, file in pairs) < len(pairs) or len(by_column) < 2 <= len(by_path):
        return True
    met = {(label, other) for label, file in pairs for other in file.labels or [""]}
    if len(met) == len(by_path) == len(by_column):  # two spellings of the same classes
        return pattern.startswith("{label}/") or whole(by_path, 0).names_classes
    # A column without a name that is alike in fist/ and open/ is a trigger, or the subject's number.
    unnamed = all(not isinstance(file.label_column, str) for _, file in pairs)
    return unnamed and whole(by_path, 0).names_classes and len(met) == len(by_path) * len(by_column)


def _with_cells(file: FileSummary, path: str, cells: Mapping[str, str]) -> FileSummary:
    repetition = sheet.plain_number(cells.get("repetition", ""))
    if "piece" in cells and not repetition:
        repetition = cells.get("session", "1")
    entry = replace(
        file.entry,
        label=cells.get("label", ""),
        subject=cells.get("subject", ""),
        repetition=repetition,
        cells={"path": path, **cells},
    )
    return replace(file, entry=entry)


def _with_label_columns(source: Path, files: list[FileSummary], provenance: Provenance) -> list[FileSummary]:
    if bare := [file.entry.cells["path"] for file in files if not file.labels]:
        provenance.warnings.append(f"{source}: left out {_several(bare)}, with no label column")
    files = [file for file in files if file.labels]
    provenance.origins["label"] = _column(files[0])
    return files


def _grouped(files: list[FileSummary], provenance: Provenance) -> list[Entry]:
    """The entries, cut where a file's own subject or repetition column changes."""
    names = []
    if "subject" not in provenance.origins and all(file.groups.get("subject") for file in files):
        names.append("subject")
    if "repetition" not in provenance.origins and any(map(_hides_repetitions, files)):
        names.append("repetition")
    provenance.origins |= {name: f"the files' {name} column" for name in names}
    return [entry for file in files for entry in _pieces(file, [name for name in names if file.groups.get(name)])]


def _hides_repetitions(file: FileSummary) -> bool:
    """Whether a label lasts through several repetitions, as it does in a file that is sorted by label."""
    starts = [run.start for run in file.groups.get("repetition", [])]
    margin = (file.rate_hz or 0) / 2  # the columns may not change in the same row
    spans = [(run.start, run.end) for run in file.label_runs] or [(0, file.rows)]
    hiding = sum(
        bisect.bisect_left(starts, end - margin) > bisect.bisect_right(starts, start + margin) for start, end in spans
    )
    return 2 * hiding > len(spans)


def _pieces(file: FileSummary, names: list[str]) -> list[Entry]:
    starts = {name: [run.start for run in file.groups[name]] for name in names}
    borders = sorted({0, file.rows, *(row for name in names if file.rate_hz for row in starts[name][1:])})
    pieces = []
    for start, end in itertools.pairwise(borders):
        cells = {name: file.groups[name][max(bisect.bisect_right(starts[name], start) - 1, 0)].label for name in names}
        entry = replace(
            file.entry,
            subject=cells.get("subject", file.entry.subject),
            repetition=cells.get("repetition", file.entry.repetition),
            cells={**file.entry.cells, **cells},
        )
        pieces.append(entry.trial(start / file.rate_hz, end / file.rate_hz) if file.rate_hz and borders[2:] else entry)
    return pieces


def _column(file: FileSummary) -> str:
    if file.label_column == -1:
        return "the last column"
    return f"the column {file.label_column!r}" if isinstance(file.label_column, str) else f"column {file.label_column}"


def _several(paths: Sequence[str]) -> str:
    return paths[0] if len(paths) == 1 else f"{len(paths):,} files ({listing(paths, 2)})"
