"""From a request to settings that the board can keep. None of the user's text reaches the firmware: only numbers do."""

import re
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, replace

from edge_emg.errors import EdgeEmgError, suggest
from edge_emg.flash.boards import BOARDS, Microcontroller
from edge_emg.link.protocols import firmware_frame_rows, least_baud
from edge_emg.settings import check_range
from edge_emg.text import quantity

MIN_RATE_HZ = 20
_AVR_FINE_PERIOD_US = 32768  # the sketch's timer counts a longer one in steps of 4
MAX_CHANNELS = 8
_PREFERRED_BAUDS = (115200, 500000, 1000000)  # exact enough on every board, and early in a reader's search


@dataclass(frozen=True)
class FirmwareSettings:
    board: Microcontroller
    pins: tuple[int, ...]
    period_us: int
    baud: int = 0  # 0 on native USB
    tx: int | None = None  # the pin of a UART that takes the USB port's place
    gain: float | None = None
    warnings: tuple[str, ...] = ()

    @property
    def rate_hz(self) -> float:
        return 1e6 / self.period_us

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"{self.board.prefix}{pin}" for pin in self.pins)

    @property
    def frame_rows(self) -> int:
        return firmware_frame_rows(self.period_us, len(self.pins))

    @property
    def scale(self) -> float:
        return self.board.full_scale_mv / 2**self.board.bits / self.gain if self.gain else 1.0

    @property
    def offset(self) -> float:
        return 2**self.board.bits / 2 if self.gain else 0.0

    @property
    def text(self) -> str:
        """The unit and the channels' names, as the wire protocol carries them."""
        return ("mV" if self.gain else "counts") + "\n" + "\t".join(self.names)

    @property
    def least_baud(self) -> int:
        return least_baud(self.rate_hz, len(self.pins), self.frame_rows)


def make_plan(
    board: str,
    pins: str | Sequence[int | str] | None = None,
    rate_hz: float = 1000,
    *,
    baud: int | None = None,
    tx: int | str | None = None,
    gain: float | None = None,
) -> FirmwareSettings:
    """Check a request against the board's pins, ADC and serial line. Without `baud`, the lowest that fits is taken."""
    if board not in BOARDS:
        raise EdgeEmgError(f"there is no board {board!r}. {suggest(board, BOARDS)}")
    kind = BOARDS[board]
    chosen = kind.adc_pins[:1] if pins is None else _adc_pins(kind, pins)
    check_range("--gain", gain, 0.01, 1e6)
    if not MIN_RATE_HZ <= rate_hz <= 1e6:
        raise EdgeEmgError(f"--rate is in Hz, from {MIN_RATE_HZ} up, so not {rate_hz:g}. EMG usually takes 1000.")
    period_us = round(1e6 / rate_hz)
    if kind.platform == "avr" and period_us > _AVR_FINE_PERIOD_US:
        period_us = 4 * round(period_us / 4)
    settings = FirmwareSettings(
        kind, chosen, period_us, tx=None if tx is None else _tx_pin(kind, tx, chosen), gain=gain
    )
    settings = replace(settings, baud=_choose_baud(settings, baud))
    _check_rate(settings, rate_hz, baud or settings.baud)

    warnings = [f"{kind.prefix}{pin} {kind.adc_cautions[pin]}." for pin in chosen if pin in kind.adc_cautions]
    if settings.tx is not None and settings.tx in kind.tx_cautions:
        warnings.append(f"{kind.prefix}{settings.tx} {kind.tx_cautions[settings.tx]}.")
    if abs(settings.rate_hz - rate_hz) > 1e-6 * rate_hz:
        warnings.append(
            f"the timer counts whole microseconds, so the rate is {settings.rate_hz:g} Hz, not {rate_hz:g}."
        )
    if baud and not settings.baud:
        warnings.append(f"--baud has no effect on the {kind.title}'s USB port. Add --tx to use a UART.")
    return replace(settings, warnings=tuple(warnings))


def _pin_number(board: Microcontroller, word: str) -> int:
    """-1 for a word that names no pin."""
    name = word.strip().upper()
    match = re.fullmatch(f"(?:{'A' if board.platform == 'avr' else 'GPIO|GP|IO|D'})?([0-9]{{1,3}})", name)
    return board.aliases.get(name, int(match[1]) if match else -1)


def _safe_choices(board: Microcontroller, pins: Iterable[int], cautions: Container[int]) -> str:
    return ", ".join(f"{board.prefix}{pin}" for pin in pins if pin not in cautions)


def _adc_pin(board: Microcontroller, word: str) -> int:
    if (pin := _pin_number(board, word)) not in board.adc_pins:
        choices = _safe_choices(board, board.adc_pins, board.adc_cautions)
        raise EdgeEmgError(f"--pins: {word!r} is not an analog pin of the {board.title}. Choose from: {choices}.")
    return pin


def _adc_pins(board: Microcontroller, given: str | Sequence[int | str]) -> tuple[int, ...]:
    pins: list[int] = []
    text = given if isinstance(given, str) else ",".join(map(str, given))
    for part in re.split(r"[,\s]+", re.sub(r" ?- ?", "-", text).strip(", \t")):
        ends = [_adc_pin(board, word) for word in part.split("-", 1)]
        step = 1 if ends[0] <= ends[-1] else -1
        for number in range(ends[0], ends[-1] + step, step):
            if _adc_pin(board, str(number)) in pins:
                raise EdgeEmgError(f"--pins names {board.prefix}{number} twice. Give each pin once.")
            pins.append(number)
    if len(pins) > MAX_CHANNELS:
        raise EdgeEmgError(f"--pins names {len(pins)} pins, and the firmware takes {MAX_CHANNELS}. Leave some out.")
    return tuple(pins)


def _tx_pin(board: Microcontroller, given: int | str, adc_pins: tuple[int, ...]) -> int:
    if not board.uart_of_tx:
        raise EdgeEmgError(f"the {board.title} always sends on both USB and its TX pin, D1. Leave out --tx.")
    if (pin := _pin_number(board, str(given))) not in board.uart_of_tx:
        choices = _safe_choices(board, board.uart_of_tx, board.tx_cautions)
        raise EdgeEmgError(f"--tx: {given!r} is not a UART transmit pin of the {board.title}. Choose from: {choices}.")
    if pin in adc_pins:
        raise EdgeEmgError(f"{board.prefix}{pin} is in both --pins and --tx. Choose another pin for --tx.")
    return pin


def _fixed_baud(settings: FirmwareSettings) -> int | None:
    return settings.board.usb_baud if settings.tx is None else None


def _lowest_baud_that_fits(settings: FirmwareSettings) -> int | None:
    return next((baud for baud in _PREFERRED_BAUDS if baud >= settings.least_baud), None)


def _choose_baud(settings: FirmwareSettings, baud: int | None) -> int:
    fixed, title = _fixed_baud(settings), settings.board.title
    if fixed is None:
        return baud or _lowest_baud_that_fits(settings) or _PREFERRED_BAUDS[-1]
    if fixed and baud and baud != fixed:
        raise EdgeEmgError(
            f"the {title}'s USB port must stay at {fixed} baud, or mpremote could no longer reach it. "
            "Leave out --baud, or add --tx to use a UART."
        )
    return fixed


def _check_rate(settings: FirmwareSettings, rate_hz: float, baud: int) -> None:
    board, channels = settings.board, len(settings.pins)
    job = f"{quantity(channels, 'channel')} at {rate_hz:g} Hz"
    fastest_hz = board.max_rate_hz(channels)
    problems = []
    if rate_hz > fastest_hz:
        problems.append(
            f"the {board.title} cannot sample {job}: its limit is {fastest_hz} Hz. Lower --rate, or use fewer pins."
        )
    if baud and settings.least_baud > baud:
        enough = _lowest_baud_that_fits(settings)
        cure = f"Use --baud {enough}, or lower --rate." if enough and not problems else "Lower --rate."
        if _fixed_baud(settings) == 0:
            cure = "Leave out --baud: USB needs none."
        elif _fixed_baud(settings) and not problems:
            cure = "Lower --rate, use fewer pins, or add --tx to use a faster UART."
        problems.append(f"{baud} baud cannot carry {job}, which takes {settings.least_baud} baud. {cure}")
    if not problems and settings.baud and settings.baud not in board.bauds:
        problems.append(
            f"the {board.title} cannot send at {baud} baud. Choose from: {', '.join(map(str, board.bauds))}."
        )
    if problems:
        raise EdgeEmgError("\n".join(problems))
