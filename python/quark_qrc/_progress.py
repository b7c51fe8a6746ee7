"""The progress bar of a long call."""

import sys
import time
from typing import Any

DELAY_SECONDS = 1.0


class Progress:
    """With `wanted` None it shows at a terminal and in a notebook, once the work has lasted."""

    def __init__(self, wanted: bool | None) -> None:
        self._start = time.monotonic() + (0 if wanted else DELAY_SECONDS)
        watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self.shown = watched if wanted is None else wanted
        self._bar: Any = None

    def update(self, task: str, fraction: float) -> None:
        if not self.shown or time.monotonic() < self._start:
            return
        if self._bar is None:
            from tqdm import tqdm

            # Without its monitor thread, which would outlive the call and trouble a fork.
            bar = type("Bar", (tqdm,), {"monitor_interval": 0})
            layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
            self._bar = bar(desc=task, total=1.0, bar_format=layout, leave=False, miniters=0)
        self._bar.set_description_str(task, refresh=False)
        self._bar.update(min(max(fraction, 0.0), 1.0) - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
