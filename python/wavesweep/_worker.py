"""What runs on a Dask worker."""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from distributed import Reschedule, get_worker

from _wavesweep import native

from ._background import wait_for
from ._errors import bad_input
from ._flags import Flags
from ._source import Source


@dataclass
class _Ready:
    """What a worker's tasks share for the length of a sweep. Pickling gives an empty one."""

    lock: threading.Lock = field(default_factory=threading.Lock)
    study: native.Study | None = None
    # By the id of the worker, since workers may share a process.
    leases: dict[str, native.Lease] = field(default_factory=dict)
    # For each worker, its idle solvers, and whether they are on a card.
    solvers: dict[str, tuple[list[native.Solver], bool]] = field(default_factory=dict)

    def __reduce__(self) -> tuple[type[Self], tuple[()]]:
        return type(self), ()


class Parcel:
    """All that a worker needs to know of a sweep."""

    def __init__(self, source: Source, flags: Flags) -> None:
        self.source, self.flags = source, flags
        self.version = native.__version__
        self.ready = _Ready()

    @classmethod
    def of(cls, source: Source, study: native.Study, flags: Flags) -> Self:
        files = {name: source.contents(name) for name in study.named_files}
        return cls(replace(source, folder=Path(), in_memory=files), flags)

    def study(self) -> native.Study:
        """The study is read and diagonalised once on each worker."""
        with self.ready.lock:
            if self.ready.study is None:
                self.ready.study = self.source.read()
            return self.ready.study

    def lease(self, worker: Any) -> native.Lease:
        with self.ready.lock:
            if worker.id not in self.ready.leases:
                # The workers of one machine have their folders side by side.
                locks = Path(worker.local_directory).parent / "wavesweep-cards"
                self.ready.leases[worker.id] = native.Lease(self.flags.options(), locks)
            return self.ready.leases[worker.id]

    @contextmanager
    def solver(self, worker: Any) -> Iterator[native.Solver]:
        """Lends a solver. A worker's tasks take turns on one solver on a card, and have one each on the CPU."""
        if self.version != native.__version__:
            cause = f"the worker {worker.address} has wavesweep {native.__version__}, and the client {self.version}"
            raise bad_input(cause, "install the same version on both")
        study, lease = self.study(), self.lease(worker)
        with self.ready.lock:
            if worker.id not in self.ready.solvers:
                first = self._first_solver(study, lease)
                self.ready.solvers[worker.id] = [first], first.device()[0]
            idle, is_shared = self.ready.solvers[worker.id]
            if not idle:
                idle.append(native.Solver(study, replace(self.flags, backend="cpu").options()))
            solver = idle[0] if is_shared else idle.pop()
        try:
            yield solver
        finally:
            if not is_shared:
                idle.append(solver)

    def _first_solver(self, study: native.Study, lease: native.Lease) -> native.Solver:
        try:
            return native.Solver(study, replace(self.flags, adapter=lease.adapter or self.flags.adapter).options())
        except native.InputError:
            if self.flags.backend != "auto" or self.flags.adapter is not None or lease.adapter is None:
                raise
            # `auto` takes the CPU path for a study that does not fit the card.
            return native.Solver(study, self.flags.options())


def unpack(parcel: Parcel) -> Parcel:
    return parcel


def describe_device(parcel: Parcel) -> tuple[bool, int]:
    """Whether the worker takes the GPU path, and the fewest runs that keep its device busy."""
    with parcel.solver(get_worker()) as solver:
        return solver.device()


def solve_shard(index: int, parcel: Parcel, count: int) -> tuple[dict[str, bytes], list[str]]:
    """Gives the files of the shard's folder, and the warnings that they do not hold."""
    worker, watch = get_worker(), native.Watch()
    task = worker.state.tasks.get(worker.get_current_task())

    def give_up_if_unwanted() -> None:
        if task is not None and task.state == "cancelled" or worker.status.name in ("closing", "closed"):
            raise Reschedule

    with parcel.solver(worker) as solver:
        files, told = wait_for(lambda: solver.solve_shard(index, count, watch), watch, give_up_if_unwanted)
    stored, of_lease = json.loads(files["manifest.json"])["warnings"], parcel.lease(worker).warning
    return files, [warning for warning in [of_lease, *told] if warning is not None and warning not in stored]
