"""Which serial ports there are, and what is likely to be on them. Nothing here opens one."""

import os
from pathlib import Path
from typing import NamedTuple

from edge_emg.errors import EdgeEmgError

# By USB vendor and product; product None stands for any other of that vendor.
_BOARDS: dict[tuple[int, int | None], str] = {
    (0x2E8A, 0x0005): "Raspberry Pi Pico with MicroPython",
    (0x2E8A, None): "Raspberry Pi Pico or another RP2040 board",
    (0x2341, 0x0001): "Arduino Uno",
    (0x2341, 0x0043): "Arduino Uno",
    (0x2341, 0x0243): "Arduino Uno",
    (0x2A03, 0x0043): "Arduino Uno",
    (0x2341, 0x0010): "Arduino Mega 2560",
    (0x2341, 0x0042): "Arduino Mega 2560",
    (0x2341, 0x0069): "Arduino Uno R4",
    (0x2341, 0x1002): "Arduino Uno R4",
    (0x2341, None): "Arduino",
    (0x2A03, None): "Arduino",
    (0x303A, None): "ESP32 with native USB",
    (0x10C4, 0xEA60): "ESP32 (CP210x adapter)",
    (0x1A86, 0x7523): "Uno or Nano clone, or ESP32 (CH340 adapter)",
    (0x1A86, 0x55D4): "ESP32 (CH9102 adapter)",
    (0x0403, 0x6015): "OpenBCI Cyton dongle (FT231X adapter)",
    (0x0403, 0x6001): "Arduino Nano (FT232R adapter)",
    (0x2E73, None): "Backyard Brains SpikerBox",
    (0x0483, 0x5740): "STM32 board",
    (0x16C0, 0x0483): "Teensy",
    (0x239A, None): "Adafruit board",
    (0x1B4F, None): "SparkFun board",
    (0xF055, None): "MicroPython board",
}


class PortInfo(NamedTuple):
    device: str
    board: str  # the likely one, or ""
    description: str
    usb_id: str  # "2e8a:0005", or "" for a port that is not USB
    serial_number: str
    stable_path: str  # a name that survives replugging and rebooting, or ""


def list_ports() -> list[PortInfo]:
    """Likely boards first, then other USB ports, then the rest."""
    from serial.tools.list_ports import comports

    stable = {os.path.realpath(path): str(path) for path in Path("/dev/serial/by-id").glob("*")}
    ports = [
        PortInfo(
            port.device,
            _BOARDS.get((port.vid or 0, port.pid)) or _BOARDS.get((port.vid or 0, None), ""),
            "" if port.description == "n/a" else port.description,
            "" if port.vid is None else f"{port.vid:04x}:{port.pid or 0:04x}",
            port.serial_number or "",
            stable.get(port.device, ""),
        )
        for port in comports()
    ]
    return sorted(ports, key=lambda port: (not port.board, not port.usb_id, len(port.device), port.device))


def candidates() -> list[PortInfo]:
    """Ports with a likely board; failing that, any on USB."""
    ports = list_ports()
    return [port for port in ports if port.board] or [port for port in ports if port.usb_id]


def only_candidate() -> PortInfo:
    """The port to use when the user names none."""
    found = candidates()
    if not found:
        raise EdgeEmgError(
            "no board found on USB. Plug one in with a data cable (some only charge), or name its port with --port; "
            "edge-emg ports lists them. With no hardware, try edge-emg demo or edge-emg simulate."
        )
    if len(found) > 1:
        raise EdgeEmgError(f"more than one port could be the board: {listed(found)}. Choose one with --port.")
    return found[0]


def listed(ports: list[PortInfo]) -> str:
    return ", ".join(f"{port.device} ({port.board})" if port.board else port.device for port in ports)
