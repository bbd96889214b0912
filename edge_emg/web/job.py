"""A run of the worker, as the server sees it."""

import json
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Any

from edge_emg.web.work_folder import WorkFolder


class Job:
    """From its own thread it calls `made` with the model's name once that is saved, and `ended` with any problem."""

    def __init__(
        self, folder: WorkFolder, arguments: Sequence[str], made: Callable[[str], None], ended: Callable[[str], None]
    ) -> None:
        self.state: dict[str, Any] = {"running": True, "stage": "Getting ready", "share": 0, "model": None}
        self._made, self._ended, self._cancelled = made, ended, False
        command = [sys.executable, "-P", "-m", "edge_emg.web.worker", str(folder.root), *arguments]
        self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)
        self._thread = threading.Thread(target=self._listen, name="job", daemon=True)
        self._thread.start()

    def cancel(self) -> None:
        self._cancelled = True
        self._process.terminate()
        self._thread.join()

    def _listen(self) -> None:
        with self._process:
            for line in self._process.stdout or ():
                news = json.loads(line) if line.startswith(b'{"') else {}
                if "model" in news:
                    self._made(news["model"])
                self.state = self.state | news
        problem = self.state.get("problem", "")
        if self._process.returncode and not self._cancelled:
            problem = "the work ended unexpectedly; the terminal may say why. The recording is safe."
        self._ended(problem)
        self.state = self.state | {"running": False}
