"""What a link reads; and the one way to use a serial port, with the cause and cure of each failure to open it."""

import errno
import os
import re
import select
import stat
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import serial

from edge_emg.errors import EdgeEmgError
from edge_emg.link import port_list
from edge_emg.link.items import Item

SELECTABLE = sys.platform != "win32"
GRACE_S = 3.0  # for a simulator started a moment ago, or a board that is still enumerating
# Opening a port resets most Arduinos, whose bootloaders then listen for up to 1.5 s. One byte in that time holds a
# Mega 2560 in its bootloader for BOOTLOADER_HOLD_S, and each later byte starts that time again.
BOOT_S = 2.0
BOOTLOADER_HOLD_S = 5.0
_TICK_S = 0.02
_ON_A_NETWORK = r"(?:(tcp|udp|lsl|brainflow):/?(.*)|[\w.-]*:\d+)"


class Connection:
    """What a `Link` reads. It brings bytes or samples, and leaves what their absence means to the link.

    It reads at once, but writes nothing while the board boots. Both raise OSError once the other end is gone.
    """

    gives_bytes = True  # or else its description, and then blocks
    baud = 0  # for one that is no serial port
    descriptors: Sequence[int] = ()  # the one that gives its bytes and never blocks, if `read` only reads that
    silence_cure = "Check that the board is on, and streaming."

    def __init__(self, path: str) -> None:
        self.path = path
        self._booted_s = time.perf_counter() + BOOT_S

    @property
    def boot_left_s(self) -> float:
        """How long `send` would wait. Bytes from the board do not shorten it: they may date from before the reset."""
        return max(self._booted_s - time.perf_counter(), 0.0)

    def read(self, timeout_s: float) -> bytes | list[Item]:
        """All that has arrived, as soon as anything has; nothing once the time is up."""
        raise NotImplementedError

    def send(self, *commands: bytes) -> None:
        for number, command in enumerate(commands):
            if number:
                time.sleep(0.05)  # a Cyton's radio passes on one command at a time
            if wait_s := self.boot_left_s:
                time.sleep(wait_s)
            self._write(command)

    def set_baud(self, baud: int) -> bool:
        """False if it cannot make it."""
        return False

    def is_dead(self, silent_s: float) -> bool:
        """Whether, after so long without samples, only a new connection can bring any."""
        return False

    def close(self) -> None:
        pass

    def drop(self) -> None:
        """Closes it after a fault, without keeping the caller waiting."""
        self.close()

    def again(self, wait_s: float) -> "Connection | None":
        """Once dropped: a new connection to the same source, if there is one after this wait."""
        time.sleep(wait_s)
        return None

    def _write(self, command: bytes) -> None:
        pass


class Port(Connection):
    silence_cure = (
        "Check that this is the board's port (edge-emg ports) and that the board is on and has streaming firmware "
        "(edge-emg flash)."
    )

    def __init__(
        self, path: str, baud: int, write_timeout_s: float | None = 0.2, chosen: port_list.PortInfo | None = None
    ) -> None:
        """A write that the board does not take within `write_timeout_s` is given up; with None it waits.

        `chosen` is the board, if nobody named its port: it may come back under another name.
        """
        self.baud, self._chosen = baud, chosen
        try:
            self._serial = serial.Serial(path, baud, timeout=_TICK_S, write_timeout=write_timeout_s, exclusive=True)
        except Exception as error:  # pyserial lets termios.error and ValueError through beside its own
            raise EdgeEmgError(_why_not(path, baud, error)) from error
        # An FTDI adapter otherwise holds bytes back for 16 ms.
        with suppress(AttributeError, ValueError, NotImplementedError, OSError):
            self._serial.set_low_latency_mode(True)
        self.descriptors = [self._serial.fileno()] if SELECTABLE else []
        super().__init__(path)

    def set_baud(self, baud: int) -> bool:
        before = self.baud
        try:
            if baud != before:
                self._serial.baudrate = baud
        except Exception:  # as in opening
            with suppress(Exception):
                self._serial.baudrate = before
            return False
        self.baud = baud
        return True

    def read(self, timeout_s: float) -> bytes:
        if not self.descriptors:
            # Windows reconfigures the port for each new time-out, so it keeps a short one.
            deadline = time.perf_counter() + timeout_s
            while not (first := self._serial.read(1)) and time.perf_counter() < deadline:
                pass
            return first and first + self._serial.read(self._serial.in_waiting)
        # Two system calls, where pyserial's read(1), in_waiting and read(n) make five.
        if not select.select(self.descriptors, (), (), timeout_s)[0]:
            return b""
        try:
            data = os.read(self.descriptors[0], 65536)
        except BlockingIOError:
            return b""
        if not data:
            raise OSError(errno.ENODEV, "the device is gone")
        return data

    def _write(self, command: bytes) -> None:
        with suppress(serial.SerialTimeoutException):  # a board that reads nothing
            self._serial.write(command)

    def drain(self) -> None:
        """Waits until the driver has sent everything."""
        try:
            self._serial.flush()
        except Exception as error:  # termios.error is no OSError
            raise OSError(errno.ENODEV, "the device is gone") from error

    def discard_unsent(self) -> None:
        """Ends a `send` that waits in another thread, and spares `close` the wait for bytes that nothing takes."""
        with suppress(Exception):
            self._serial.cancel_write()
            self._serial.reset_output_buffer()

    def is_dead(self, silent_s: float) -> bool:
        """Reopening would reset an Arduino, so a silent port stays open until its path leads elsewhere."""
        try:
            return any(os.fstat(opened).st_rdev != Path(self.path).stat().st_rdev for opened in self.descriptors)
        except OSError:
            return True

    def close(self) -> None:
        # RTS without DTR resets an ESP32, and Windows by itself clears DTR first.
        with suppress(OSError):  # a pseudo-terminal has neither line
            self._serial.rts = False
            self._serial.dtr = False
        with suppress(OSError):
            self._serial.close()

    def again(self, wait_s: float) -> Connection | None:
        time.sleep(wait_s)
        path = self.path
        if chosen := self._chosen:
            identity = (chosen.usb_id, chosen.serial_number)
            same = [port.device for port in port_list.list_ports() if (port.usb_id, port.serial_number) == identity]
            if len(same) != 1:
                return None
            path = same[0]
        with suppress(EdgeEmgError):
            if sys.platform == "win32" or os.access(path, os.F_OK):
                return Port(path, self.baud, chosen=chosen)
        return None


def find_port(port: str | os.PathLike[str] | None, grace_s: float = GRACE_S) -> str:
    """The path of the port that the user named, once it exists; or of the only board plugged in."""
    if port is None:
        return port_list.only_candidate().device
    path = os.fspath(port)
    if sys.platform != "win32":
        deadline = time.monotonic() + (grace_s / 3 if path.startswith("/dev/") else grace_s)
        while not os.path.exists(path):  # noqa: PTH110 (Path.exists raises for a forbidden folder)
            if time.monotonic() >= deadline or _meant(path) or re.fullmatch(_ON_A_NETWORK, path):
                raise EdgeEmgError(_missing(path))
            time.sleep(_TICK_S)
    return path


def _meant(path: str) -> str:
    """The device that a name without /dev/ stands for."""
    name = path.removeprefix("/").removeprefix("dev/")
    looks_so = re.fullmatch(r"(tty|cu\.|serial\d|serial/|rfcomm|pts/).*", name)
    return f"/dev/{name}" if looks_so and path != f"/dev/{name}" else ""


def _missing(path: str) -> str:
    if meant := _meant(path):
        return f"there is no port {path}: a port's name starts with /dev/. Try --port {meant}"
    if typed := re.fullmatch(_ON_A_NETWORK, path):
        meant = f"{typed[1]}://{typed[2]}" if typed[1] else f"{'udp' if path[0] == ':' else 'tcp'}://{path}"
        return f"there is no port {path}. Try --port {meant}"
    found = port_list.candidates()
    if found:
        cure = f"Boards now plugged in: {port_list.listed(found)}."
    elif sys.platform != "win32" and re.fullmatch(r"COM\d+", path, re.IGNORECASE):
        cure = "That is a Windows name; here it is like /dev/ttyACM0, and edge-emg ports lists them."
    else:
        cure = "Plug the board in with a data cable, or start edge-emg simulate; edge-emg ports lists the ports."
    return f"the port {path} does not exist. {cure}"


def _why_not(path: str, baud: int, error: Exception) -> str:
    code = getattr(error, "errno", None)
    # On Windows pyserial gives only text, and "access denied" means that the port is taken.
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError(" in str(error):
        return (
            f"the port {path} is busy: another program has it open. Close the serial monitor, Thonny or the other "
            "edge-emg, or stop the deployed service."
        )
    if code == errno.ENOENT or "FileNotFoundError(" in str(error):
        return _missing(path)
    with suppress(OSError):
        if not stat.S_ISCHR(Path(path).stat().st_mode):
            return f"{path} is a file or a folder, not a serial port. To play a recording, use edge-emg simulate."
    if code in (errno.EACCES, errno.EPERM):
        return f"no permission to open {path}. {permission_cure(path)}"
    if isinstance(error, ValueError | OverflowError | NotImplementedError):
        return f"the port {path} cannot run at {baud} baud. Choose another with --baud."
    return f"cannot use {path} as a serial port ({error}). Replug the board; edge-emg ports lists the ports."


def permission_cure(path: str) -> str:
    group = "dialout"
    with suppress(OSError, KeyError, NotImplementedError):
        if Path(path).group() == "uucp":  # Arch Linux's name for it
            group = "uucp"
    return f"Join the {group} group with: sudo usermod -aG {group} $USER, then log out and in again."
