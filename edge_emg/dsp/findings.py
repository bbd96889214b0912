"""A signal's faults in plain words, each with its cure."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from edge_emg.notices import add_warning, merge
from edge_emg.text import listing

# For each kind of finding: what it is, and its cure.
KINDS = {
    "flat": ("a flat signal", "Check the electrodes, the lead and the sensor's power, or leave the channel out."),
    "railed": ("a signal stuck at the ADC's limits", "Press the electrodes back on, and check the lead for a short."),
    "floating": ("a floating electrode", "Press the electrodes and the reference back on, and check their leads."),
    "clipping": ("clipping", "Lower the gain, and keep the resting level in the middle of the ADC's range."),
    "envelope": ("an envelope instead of raw EMG", "Use the sensor's raw output, or only amplitude features."),
    "hum": ("mains hum", "Check the reference electrode, run on battery, and move away from power cables."),
    "notched hum": ("strong mains hum", "The filter removes it, but the electrode or the reference may be coming off."),
    "noise": ("noise", "Press the electrode back on, or clean the skin, and check its lead for a break."),
    "gaps": ("missing samples", "Check the cable or radio, or lower the rate."),
    "repeats": ("repeated rows", "The logger reads faster than the sensor updates, or it stalled. Match their rates."),
    "rate": ("a rate too low for spectral features", "Sample at 1000 Hz or more, or use amplitude features."),
}


@dataclass(frozen=True)
class Finding:
    """One fault of a signal."""

    kind: str  # a key of KINDS
    channel: str | None  # None when it concerns them all
    detail: str = ""


def describe(findings: Iterable[Finding], most: int = 4) -> list[str]:
    """One warning for each kind, the gravest first, that names at most `most` channels."""
    found, warnings = list(findings), list[str]()
    for kind, (what, cure) in KINDS.items():
        if same := [finding for finding in found if finding.kind == kind]:
            places = [" ".join(filter(None, [f.channel, f.detail and f"({f.detail})"])) for f in same]
            add_warning(warnings, kind, f"{what} {'on ' if same[0].channel else ''}{listing(places, most)}. {cure}")
    return warnings


def summarise(by_file: Mapping[str, Sequence[Finding]]) -> list[str]:
    """One warning for each kind over a whole data set."""
    if len(by_file) == 1:
        return merge({name: describe(findings) for name, findings in by_file.items()})
    warnings: list[str] = []
    for kind, (what, cure) in KINDS.items():
        same = {name: [f for f in findings if f.kind == kind] for name, findings in by_file.items()}
        if files := [name for name in same if same[name]]:
            channels = list(dict.fromkeys(f.channel for name in files for f in same[name] if f.channel))
            where = f"in {len(files)} of {len(by_file)} recordings ({listing(files, 2)})"
            on = f"on {listing(channels, 4)}, " if channels else ""
            add_warning(warnings, kind, f"{what} {on}{where}. {cure}")
    return warnings
