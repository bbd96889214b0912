"""`edge-emg info` on a data set."""

from collections.abc import Mapping
from typing import Any

from edge_emg.cli import console, dataset_options, learning
from edge_emg.datasets import load_dataset
from edge_emg.datasets.tallies import Overview, Tally, overview
from edge_emg.recipes.recipe import load_recipe
from edge_emg.text import listing, quantity


def show(source: str, given: Mapping[str, Any], as_json: bool) -> None:
    recipe = load_recipe(given["recipe"])
    options = dataset_options.among(given) | {name: given[name] for name in ("target", "rate_hz", "channels")}
    with learning.progress() as progress:
        found = overview(load_dataset(source, progress=progress, **options), recipe, progress=progress)
    if as_json:
        console.result_json(found.to_json())
        return
    _print(found)
    console.note(found.table.notes)
    console.warn(found.warnings)


def _print(found: Overview) -> None:
    table, total, origins = found.table, found.total, found.origins
    kind = table.plan.recipe.segment.kind
    console.result(
        f"{table.dataset.source}: a data set of {quantity(found.recordings, 'recording')}, "
        f"{total.minutes:.1f} minutes, {quantity(total.segments, kind)}"
    )
    console.result(f"Channels: {listing(table.plan.channels)}, at {table.plan.rate_hz:.7g} Hz")
    if "{" in table.dataset.provenance.pattern:
        console.result(f"Pattern: {table.dataset.provenance.pattern}")
    for title, name, count in ("Classes", "label", len(found.classes)), ("Subjects", "subject", len(found.subjects)):
        console.result(f"{title}: {count}, from {origins[name]}" if count else f"{title}: none named")
    console.result(f"Repetitions: {total.repetitions:,} in all, from {origins['repetition']}")
    if not found.warnings:
        console.result("Quality: no fault found")
    for title, other, tallies in ("class", "subjects", found.classes), ("subject", "classes", found.subjects):
        if tallies:
            console.result()
            header = title, other, "repetitions", "minutes", f"{kind}s"
            console.result_table(header, [_cells(tally, other) for tally in tallies])


def _cells(tally: Tally, other: str) -> tuple[object, ...]:
    return tally.name, getattr(tally, other), tally.repetitions, f"{tally.minutes:.2f}", tally.segments
