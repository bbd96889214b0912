"""Saying what was taken for a data set's labels, subjects and repetitions."""

from edge_emg.datasets.sheet import natural
from edge_emg.datasets.signals import Signals
from edge_emg.text import listing

_UNMARKED = ("0", "-1", "unmarked", "unlabelled", "unlabeled", "unknown")


def origins(signals: Signals) -> dict[str, str]:
    """Where the label, the subject and the repetition come from, in words. What has no origin is left out."""
    entries, found = signals.entries, dict(signals.dataset.provenance.origins)
    unit = "trial" if any(entry.trial_s for entry in entries) else "row" if entries[0].place else "file"
    by_column = signals.given_labels and not all(entry.label for entry in entries)
    if "piece" in entries[0].cells and not entries[0].place:
        found.setdefault("repetition", "all pieces of a label together")
    found.setdefault("repetition", "each run of a label" if by_column and unit != "trial" else f"each {unit}")
    return found


def explained(signals: Signals, labelled: bool) -> list[str]:
    """Notes on all that was decided without being told. A table speaks for itself."""
    dataset, found = signals.dataset, origins(signals)
    notes, labels = list(dataset.provenance.notes), sorted(signals.given_labels, key=natural)
    if dataset.provenance.pattern:
        subjects = sorted({entry.subject for entry in signals.entries}, key=natural)
        said = [f"labels ({listing(labels, 4)}) from {found['label']}"] if labelled and "label" in found else []
        said.append(f"subjects ({listing(subjects, 3)}) from {found['subject']}" if subjects[0] else "one subject")
        said.append(f"repetitions from {found['repetition']}")
        pattern = f", by --pattern '{dataset.provenance.pattern}'" if "{" in dataset.provenance.pattern else ""
        notes.append(f"took {'; '.join(said)}{pattern}")
    if not labelled:
        return notes
    seconds = signals.given_labels
    commonest = max(seconds, key=seconds.__getitem__, default="")
    share = seconds[commonest] / (sum(seconds.values()) or 1) if labels[2:] else 0
    if commonest.casefold() in _UNMARKED and share > 0.55 and dataset.classes.name(commonest) == commonest:
        notes.append(
            f"the label {commonest} fills {share:.0%} of the time. If it stands for unmarked signal and not for rest, "
            f"give --leave-out {commonest}"
        )
    return notes + dataset.classes.describe(labels)
