"""What names and units say: whether a column is EMG, time or a counter, and which gait event is meant."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from enum import IntEnum

from edge_emg import units
from edge_emg.numbering import numbered
from edge_emg.recording import Channel, Event

_EMG = re.compile(r"emg|\bexg|myogra|myoware|\bmuscle")
_MUSCLE = re.compile(
    r"bicep|bizep|tricep|trizep|quadric|delt|trapez|pector|latiss|brachi|flexor|extensor|pronator|supinator|forearm"
    r"|a[bd]?ductor|pollic|inteross|rect[uo]|vast|femor|hams|semit|semim|glut|gastro|\b[ml]?gast|soleus|soleo"
    r"|\btib|perone|fibular|tensor|sartor|gracil|erector|multifid|obliq|masseter|temporal|sternoc|spinatus|calf"
    r"|\b[lr]?(ta|vl|vm|vmo|rf|bf|st|gm|gl|mg|lg|sol|tfl|gmed|gmax|fcr|fcu|ecr|ecu|fds|fdi|apb|edc|scm)\b"
)
_NOT_EMG = re.compile(
    r"\b(a?acc(el\w*|[xyz])?|gyr\w*|mag(n(et\w*)?|[xyz])?|imu|quat\w*|orientation|euler|roll|pitch|yaw|[agfmcpq] ?[xyz]"
    r"|[fm] \d+ [xyz]|force\w*|fuerza|kraft|moment|torque|cop|load ?cell|fsr|(foot ?)?switch|pressure|angles?"
    r"|angulo|winkel|gonio\w*|position|velocity|speed|trig(ger)?|sync\w*|markers?|events?|status|stim|button|ttl"
    r"|digital|battery|rssi|temp(erature)?|e[ck]g|eeg|eog|eda|gsr|ppg|bvp|resp(iration)?|spo|pulse|heart|flow"
    r"|impedance|glove)\b"
)
_DERIVED = re.compile(r"\b(env|envelope|rms|rectified|smooth(ed)?|threshold)\b")
_UNITS = re.compile(
    r"[mk]?N(\W?m{1,2})?|[mck]?m(/s(\^?2|\xb2|/s)?)?|[gG]|kg|(deg(rees?)?|rad|\xb0)(/s(ec)?)?|dps|\xb0[CF]|[u\xb5m]T"
    r"|k?Pa|mmHg|cmH2O|m?[lL](/\w+)?|[u\xb5]S|[bB][pP][mM]|k?Ohms?|Hz|%"
)
SECONDS = {
    spelling: seconds
    for seconds, spellings in {
        60.0: "min minutes",
        1.0: "s sec secs second seconds",
        1e-3: "ms msec millis millisec milliseconds",
        1e-6: "us \xb5s \u03bcs usec micros microsec microseconds",
        1e-9: "ns nanos nanoseconds",
    }.items()
    for spelling in spellings.split()
}
_TIME = re.compile(
    r"\b(times?|timestamps?|datetime|tiempo|zeit\w*|temps|tempo|tijd|tid|czas|cas|aika|elapsed|epoch|unix|clock"
    r"|millis|micros|(milli|micro)?sec(ond)?s?)\b|^(t|ts|ms|us|s)$|^t [mu]?s$"
    r"|\u0432\u0440\u0435\u043c\u044f|\u65f6\u95f4|\u6642\u9593"
)
_COUNTER = re.compile(
    r"((sample|packet|frame|row|seq(uence)?|sub) ?)?"
    r"(samples?|index|idx|i|n|no|nr|num(ber)?|count(er)?|frames?|n ?seq|seq(uence)?|packet|id|row|unnamed 0)"
)
_UNITLESS = re.compile(r"(?i)|counts|a\.?u\.?|nu|bits?|raw|%.*|n/?a|none|unknown|[*?-]")


def words(name: str) -> str:
    """A name as lower-case words without accents: "R_TibAnt2" gives "r tib ant 2"."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
    return " ".join(re.findall(r"\d+|[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", plain))).casefold()


class Likeness(IntEnum):
    """How much the name of a variable, a sheet or a stream speaks for raw EMG."""

    NO_SIGNAL = -2
    OTHER_SIGNAL = -1
    UNKNOWN = 0
    SIGNAL = 1
    DERIVED = 2
    EMG = 3


def likeness(name: str) -> Likeness:
    said = words(name)
    if _NOT_EMG.search(said) and not _emg_comes_last(said):
        return Likeness.OTHER_SIGNAL
    if _EMG.search(said):
        return Likeness.DERIVED if _DERIVED.search(said) or re.search("filt|norm|feature", said) else Likeness.EMG
    return Likeness.SIGNAL if _MUSCLE.search(said) else Likeness.UNKNOWN


def is_unit(text: str) -> bool:
    unit = units.normalise(text)
    return units.is_voltage(unit) or unit == units.COUNTS or unit in SECONDS or bool(_UNITS.fullmatch(unit))


def split_unit(name: str) -> tuple[str, str]:
    """("biceps", "mV") from "biceps (mV)", "biceps [mV]", "biceps, mV" or "biceps_mV". "(left)" is no unit."""
    name = name.strip().replace("\uff08", "(").replace("\uff09", ")")
    if (match := re.fullmatch(r"(.*)[(\[]([^()\[\]]*)[)\]]", name)) and (
        is_unit(match[2]) or _UNITLESS.fullmatch(match[2])
    ):
        return match[1].rstrip(" _,"), units.normalise(match[2])
    if match := re.fullmatch(r"(.*[^\s_,/])[\s_,/]+([mu\xb5\u03bc][vV]|V|[mun\xb5]s|s|sec|deg)", name):
        return match[1].removesuffix(" in"), units.normalise(match[2])
    return name, ""


def split_rates(names: Sequence[str]) -> list[tuple[str, float | None]]:
    """("EMG 1", 1925.926) from "EMG 1 (1925.926)" or "EMG 1 [1925.926 Hz]".

    A bare number could be a serial number. It counts only where some EMG column's is believable as its rate.
    """
    found = [re.search(r"(?i)\s*[(\[] *([0-9]{1,6}(?:[.,][0-9]+)?) *(k?hz)? *[)\]]", name) for name in names]
    rates = [
        float(match[1].replace(",", ".")) * (1000 if (match[2] or "").lower() == "khz" else 1) if match else 0
        for match in found
    ]
    believed = any(
        names_emg(name, "") and 100 <= rate <= 20_000 and (rate % 1 or not rate % 50 or rate in (512, 1024, 2048))
        for name, rate in zip(names, rates, strict=True)
    )
    return [
        (name.replace(match[0], "").strip(), rate) if match and rate and (believed or match[2]) else (name, None)
        for name, match, rate in zip(names, found, rates, strict=True)
    ]


def mark_emg(channels: Sequence[Channel], known: Sequence[bool | None] | None = None) -> None:
    """Set each channel's `emg`: as the format knows it, or else from its name and unit.

    A channel that nothing speaks for or against is taken, unless others in the file are called EMG.
    """
    named = [words(channel.name) for channel in channels]
    verdicts = list(known or [None] * len(channels))
    called_emg, everything = False, set(named)
    for index, (channel, name) in enumerate(zip(channels, named, strict=True)):
        if verdicts[index] is None:
            if _NOT_EMG.search(name):
                verdicts[index] = _emg_comes_last(name) and may_be_emg(channel.unit)
            elif not may_be_emg(channel.unit) or (name.endswith(tuple("xyz")) and _axes(name) <= everything):
                verdicts[index] = False
            elif _EMG.search(name) or _MUSCLE.search(name):
                verdicts[index] = True
        called_emg |= bool(verdicts[index] and _EMG.search(name))
    taken = [not called_emg if verdict is None else verdict for verdict in verdicts]
    raw = [take and not _DERIVED.search(name) for take, name in zip(taken, named, strict=True)]
    for channel, emg in zip(channels, raw if any(raw) else taken, strict=True):
        channel.emg = emg


def _axes(name: str) -> set[str]:
    return {name[:-1] + axis for axis in "xyz"}


def _emg_comes_last(name: str) -> bool:
    """Names go from the device to the signal: "IMU sensor 3: EMG" is EMG, and "EMG sensor 3: ACC X" is not."""
    return bool(_EMG.search(name, max(match.end() for match in _NOT_EMG.finditer(name))))


def may_be_emg(unit: str) -> bool:
    return units.is_voltage(unit) or bool(_UNITLESS.fullmatch(units.normalise(unit)))


def tidy(channels: Sequence[Channel]) -> None:
    """Call unnamed channels ch1, ch2, ..., number repeated names, and spell units the project's way."""
    for channel, number in zip(channels, numbered(len(channels)), strict=True):
        # Libraries hand over bytes that are not UTF-8 as lone surrogates.
        channel.name, channel.unit = (
            re.sub("[\udc80-\udcff]", lambda match: chr(ord(match[0]) - 0xDC00), text).strip()
            for text in (channel.name, channel.unit)
        )
        channel.name = unicodedata.normalize("NFC", channel.name) or number
        channel.unit = units.normalise(channel.unit)
    used = {channel.name.casefold() for channel in channels}
    seen: Counter[str] = Counter()
    for channel in channels:
        name, key = channel.name, channel.name.casefold()
        seen[key] += 1
        if seen[key] > 1:
            while f"{key} #{seen[key]}" in used:
                seen[key] += 1
            channel.name = f"{name} #{seen[key]}"


def is_time_name(name: str, unit: str) -> bool:
    name = words(name)
    if units.is_voltage(unit) or (_EMG.search(name) and "time series" not in name):
        return False
    return unit in SECONDS or bool(_TIME.search(name))


def is_counter_name(name: str) -> bool:
    return name == "#" or bool(_COUNTER.fullmatch(words(name)))


def names_emg(name: str, unit: str) -> bool:
    """Whether a name or a unit shows that a column is a signal, whatever its values look like."""
    return units.is_voltage(unit) or bool(_EMG.search(words(name)) or _MUSCLE.search(words(name)))


def gait_event(time_s: float, label: str, context: str = "") -> Event:
    """An event under the project's name for it; laboratories write "Foot Strike", "Heel Strike", "RHS" or "LTO"."""
    text = words(f"{context} {label}")
    short = re.search(r"\b([lr]) ?(hs|fs|ic|on|to|fo|off|foot|heel|toe)\b", text)
    side = "left" if "left" in text else "right" if "right" in text else ""
    side = side or ({"l": "left", "r": "right"}[short[1]] if short else "")
    if re.search(r"(foot|heel) ?(strike|contact)|initial contact|touch ?down|\b[lr]? ?(hs|fs|ic)\b|\b[lr]on\b", text):
        label = "foot strike"
    elif re.search(r"(foot|toe) ?off|\b[lr] ?(to|fo|off)\b|(^|left |right )(to|fo)$", text):
        label = "foot off"
    return Event(round(time_s, 6), label.strip(), side)
