"""Sending an external run's circuits to a runner, so that no shot is bought twice or lost.

A job that may cost money is written to the run twice: before it is sent, under a provisional id,
and then under its own, before any waiting. Counts are stored job by job.
"""

import fcntl
import itertools
import os
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ._progress import Progress
from ._runners import Circuit, Runner
from .errors import BudgetError, BusyError, ProviderError, UnfinishedError

if TYPE_CHECKING:
    from .run import Run

PROVISIONAL = "unconfirmed-"
# The first job is small and goes alone, so that a runner that cannot cope costs little.
FIRST_JOB_CIRCUITS = 4
# Past this, a simulator that fails has most likely run out of memory.
MOST_SIMULATED_QUBITS = 28


@contextmanager
def sole_executor(path: str) -> Iterator[None]:
    """Locks a file beside the run, since closing the run's own would drop SQLite's locks."""
    name = os.path.realpath(path) + "-executing"
    with open(name, "a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            ours = os.path.samestat(os.fstat(file.fileno()), os.stat(name))
        except (BlockingIOError, FileNotFoundError):
            ours = False
        if not ours:
            raise BusyError(f"another process or thread is executing {path}; let it finish first")
        try:
            yield
        finally:
            os.unlink(name)


@dataclass
class Execution:
    run: "Run"
    runner: Runner
    shot_limit: int | None
    shot_range: tuple[int | None, int | None]
    retrieve: Callable[[str], Any]
    retry_failed: bool
    resend_unknown: bool
    progress: Progress
    handles: dict[str, Any]  # of the jobs that this process has sent, by id
    unsettled: list[str] = field(default_factory=list)

    def finish(self) -> None:
        self._collect_recorded()
        circuits = self._export()["circuits"]
        self._check_limit(sum(circuit["shots"] for circuit in circuits), len(circuits))
        try:
            self._send(circuits)
        except Exception as cause:
            widest = max(circuit["bits"] for circuit in circuits)
            if not self.runner.is_local or widest <= MOST_SIMULATED_QUBITS:
                raise
            raise ProviderError(
                f"{self.runner.name} failed on circuits of up to {widest} qubits; a run created "
                "with `tiles=1` has one reservoir in each circuit"
            ) from cause
        if self.unsettled:
            raise UnfinishedError("; ".join(self.unsettled[:3]) + ". All other counts are stored")

    def _send(self, circuits: Sequence[Circuit]) -> None:
        waiting: deque[tuple[str, Any, Sequence[Circuit]]] = deque()
        stored = 0
        for batch in itertools.chain(self._batches(circuits), [None]):
            room = 0 if batch is None else self.runner.jobs_at_once if stored else 1
            while waiting and len(waiting) >= room:
                stored += len(waiting[0][2])
                self._collect(*waiting.popleft())
                self.progress.update(f"running on {self.runner.name}", stored / len(circuits))
            if batch is not None:
                waiting.append((*self._submit(batch), batch))

    def _export(self, held_too: bool = False) -> Any:
        least, most = self.shot_range
        return self.run.export(
            format=self.runner.format, min_shots=least, max_shots=most, resend_unknown=held_too
        )

    def _check_limit(self, shots: int, circuits: int) -> None:
        if not shots or (self.shot_limit is None and self.runner.is_local):
            return
        if self.shot_limit is None or shots > self.shot_limit:
            reason = (
                f"{self.runner.name} is not known to be a local simulator, and may cost money"
                if self.shot_limit is None
                else f"`shot_limit` is {self.shot_limit}"
            )
            raise BudgetError(
                f"nothing was sent: {reason}. The run still needs {shots} shots in {circuits} "
                f"circuits; `shot_limit={shots}` allows them"
            )

    def _batches(self, circuits: Sequence[Circuit]) -> Iterator[Sequence[Circuit]]:
        """A job has one number of shots."""
        size = min(FIRST_JOB_CIRCUITS, self.runner.circuits_in_a_job)
        for _, alike in itertools.groupby(sorted(circuits, key=_shots), key=_shots):
            while batch := list(itertools.islice(alike, size)):
                yield batch
                size = self.runner.circuits_in_a_job

    def _submit(self, batch: Sequence[Circuit]) -> tuple[str, Any]:
        prepared = self.runner.prepare(batch)
        if self.runner.is_local:
            return "", self.runner.submit(prepared, _shots(batch[0]))
        names = [circuit["name"] for circuit in batch]
        provisional = PROVISIONAL + uuid.uuid4().hex
        self.run.record_job(provisional, names)
        job = self.handles[provisional] = self.runner.submit(prepared, _shots(batch[0]))
        job_id = self.runner.job_id(job)
        if job_id is None or job_id in self.handles:  # a wrapper's job may have none of its own
            return provisional, job
        self.handles[job_id] = job
        self.run.record_job(job_id, names)
        del self.handles[provisional]
        return job_id, job

    def _collect(self, job_id: str, job: Any, batch: Sequence[Circuit]) -> None:
        try:
            counts = self.runner.counts(job, batch)
        except Exception as cause:
            if not job_id:
                raise
            if self.runner.has_failed(job):
                remedy = "`retry_failed=True` sends its circuits again"
                raise ProviderError(f"job {job_id} failed ({cause}); {remedy}") from cause
            remedy = "it is recorded, and the next `execute` asks for it again"
            raise UnfinishedError(f"job {job_id} gave no counts ({cause}); {remedy}") from cause
        if len(counts) != len(batch):
            raise ProviderError(f"{self.runner.name} gave {len(counts)} results for {len(batch)}")
        self.run.import_counts(
            {circuit["name"]: each for circuit, each in zip(batch, counts, strict=True)},
            bit_order="right",
            source=self.runner.source,
            source_name=self.runner.name,
        )
        self.handles.pop(job_id, None)

    def _collect_recorded(self) -> None:
        """The jobs of an earlier call, which are paid for already."""
        if not self.run.export(limit=1)["jobs"]:
            return
        export = self._export(held_too=True)
        circuits = {circuit["name"]: circuit for circuit in export["circuits"]}
        for entry in export["jobs"]:
            job_id = entry["id"]
            job = self.handles.get(job_id)
            if job is None and not job_id.startswith(PROVISIONAL):
                job = self._look_up(job_id)
            if job is None:
                self._give_up(job_id, self.resend_unknown, _unknown(job_id, entry["circuits"]))
            elif self.runner.has_failed(job):
                advice = f"job {job_id} failed, and `retry_failed=True` sends its circuits again"
                self._give_up(job_id, self.retry_failed, advice)
            else:
                batch = [circuits.get(name, {"name": name}) for name in entry["circuits"]]
                self._collect(job_id, job, batch)

    def _look_up(self, job_id: str) -> Any:
        try:
            return self.retrieve(job_id)
        except Exception as cause:
            if self.resend_unknown:
                return None
            raise UnfinishedError(
                f"job {job_id} is recorded, and could not be looked up ({cause}); try again with "
                "the runner that it went to. `resend_unknown=True` gives it up, and pays again"
            ) from cause

    def _give_up(self, job_id: str, allowed: bool, advice: str) -> None:
        if allowed:
            self.run.record_job(job_id, None)
        else:
            self.unsettled.append(advice)


def _shots(circuit: Circuit) -> int:
    return int(circuit["shots"])


def _unknown(job_id: str, names: Sequence[str]) -> str:
    resend = "`resend_unknown=True` sends them again, and may pay twice"
    if job_id.startswith(PROVISIONAL):
        return (
            f"the sending of {len(names)} circuits from {names[0]} broke off, so their job may "
            f"exist: if the provider lists it, give its id to `record_job`, with the circuits "
            f'that `export()["jobs"]` lists; {resend}'
        )
    return f"job {job_id} holds {len(names)} circuits: give `retrieve`, which finds it; {resend}"
