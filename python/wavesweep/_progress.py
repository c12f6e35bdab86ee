"""A progress bar for a terminal or a notebook."""

import sys
import warnings
from typing import Any

SECONDS_BEFORE_SHOWN = 0.3


class Bar:
    def __init__(self, wanted: bool | None, runs: int) -> None:
        is_watched = "ipykernel" in sys.modules or sys.stderr is not None and sys.stderr.isatty()
        self._is_on = is_watched if wanted is None else wanted
        self._delay = 0 if wanted else SECONDS_BEFORE_SHOWN
        self._runs = runs
        self._bar: Any = None

    def show(self, label: str | None, runs_done: float) -> None:
        if not self._is_on:
            return
        if self._bar is None:
            self._bar = self._start()
        self._bar.set_description_str(label or "preparing", refresh=False)
        if self._bar.n == 0:
            # Runs from an earlier attempt say nothing of the speed.
            self._bar.n = self._bar.last_print_n = runs_done
        self._bar.update(runs_done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _start(self) -> Any:
        with warnings.catch_warnings():
            # Without ipywidgets, a notebook gets the bar as text.
            warnings.filterwarnings("ignore", "IProgress not found")
            from tqdm.auto import tqdm

        layout = "{desc} {bar} {percentage:3.0f}%, {remaining} left"
        return tqdm(total=self._runs, delay=self._delay, miniters=0, leave=False, bar_format=layout)
