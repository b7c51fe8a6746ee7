"""Qiskit and Braket behind one small interface. Neither is imported until it is used."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from .errors import needing

# An entry of an export: name, qasm, shots, bits and qubits.
Circuit: TypeAlias = Mapping[str, Any]
# Bit 0 stands at the right.
Counts: TypeAlias = dict[str, int]

STATEVECTOR = "qiskit.primitives.statevector_sampler"
# Whatever derives from no class of these modules may cost money.
LOCAL_MODULES = (
    "qiskit_aer.",
    STATEVECTOR,
    "qiskit.providers.basic_provider.",
    "qiskit.providers.fake_provider.",
    "qiskit_ibm_runtime.fake_provider.",
    "braket.devices.local_simulator",
    "braket.emulation.",
)


def _derives_from(thing: object, *modules: str) -> bool:
    return any(kind.__module__.startswith(modules) for kind in type(thing).__mro__)


def _read(thing: object, name: str) -> Any:
    """An attribute that some classes give as a method."""
    value = getattr(thing, name, None)
    return value() if callable(value) else value


class Runner(ABC):
    format: str
    circuits_in_a_job: int
    jobs_at_once: int

    def __init__(self, target: Any, device: Any) -> None:
        self.target = target
        self.is_local = _derives_from(device, *LOCAL_MODULES)
        self.name = str(_read(device, "name") or type(device).__name__)
        #: What reports call the counts: "simulator", "hardware" or "unstated".
        self.source = "simulator" if self.is_local else "unstated"

    def shot_range(self) -> tuple[int | None, int | None]:
        """The least and most shots of one circuit, where the device says."""
        return None, None

    @abstractmethod
    def prepare(self, circuits: Sequence[Circuit]) -> Any:
        """Does all that can fail before anything is sent."""

    @abstractmethod
    def submit(self, prepared: Any, shots: int) -> Any: ...

    def job_id(self, job: Any) -> str | None:
        found = _read(job, "job_id") or _read(job, "id")
        return str(found) if found else None

    @abstractmethod
    def retrieve(self, job_id: str) -> Any:
        """The job of an earlier process, or None if this runner cannot look jobs up."""

    @abstractmethod
    def counts(self, job: Any, circuits: Sequence[Circuit]) -> list[Counts]:
        """Waits for the job."""

    def has_failed(self, job: Any) -> bool:
        """Whether the provider itself says so. A job that cannot be asked has not."""
        try:
            state = _read(job, "status") or _read(job, "state")
        except Exception:
            return False
        return getattr(state, "name", state) in ("ERROR", "FAILED", "CANCELLED")


class Qiskit(Runner):
    format = "qasm2"

    def __init__(self, target: Any) -> None:
        with needing("qiskit"):
            from qiskit.primitives import BackendSamplerV2
            from qiskit.providers import BackendV2

        self._run_options: dict[str, Any] = {}
        if type(target) is BackendSamplerV2 and not _derives_from(target.backend, *LOCAL_MODULES):
            # Its job is a thread of this process, which hides the id of the back end's.
            target, self._run_options = target.backend, dict(target.options.run_options or {})
        backend = target if isinstance(target, BackendV2) else _read(target, "backend")
        backend = backend or getattr(target, "_backend", None)  # Aer's sampler
        self._backend = backend if isinstance(backend, BackendV2) else None
        if _derives_from(target, "qiskit_ibm_runtime.ibm_backend"):
            from qiskit_ibm_runtime import SamplerV2

            target = SamplerV2(mode=target)
        super().__init__(target, self._backend or target)
        if _derives_from(self._backend, "qiskit_ibm_runtime.ibm_backend"):
            self.source = "hardware"
        most = getattr(self._backend, "max_circuits", None)
        self.circuits_in_a_job = min(64 if self.is_local else 300, most or 300)
        self.jobs_at_once = 1 if self.is_local else 3

    def prepare(self, circuits: Sequence[Circuit]) -> Any:
        from qiskit import qasm2, transpile

        gates = qasm2.LEGACY_CUSTOM_INSTRUCTIONS
        loaded = [qasm2.loads(circuit["qasm"], custom_instructions=gates) for circuit in circuits]
        for each, circuit in zip(loaded, circuits, strict=True):
            each.name = circuit["name"]
        if self._backend is None or all(map(self._is_native, loaded)):
            return loaded
        return transpile(loaded, self._backend, seed_transpiler=0, num_processes=1)

    def _is_native(self, circuit: Any) -> bool:
        """A circuit that was compiled for this device must keep its qubits."""
        assert self._backend is not None
        target = self._backend.target
        if target.build_coupling_map() is None:
            return set(circuit.count_ops()) <= {*target.operation_names, "barrier"}
        return circuit.num_qubits <= target.num_qubits and all(
            target.instruction_supported(
                gate.name, tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)
            )
            for gate in circuit.data
            if gate.name != "barrier"
        )

    def submit(self, prepared: Any, shots: int) -> Any:
        """A seeded simulator would repeat its random numbers, so each job's seed is derived."""
        options = self._run_options | {"shots": shots}
        is_sampler = self.target is not self._backend
        seed = (
            getattr(self.target, "__dict__", {}).get("_seed")
            if is_sampler
            else getattr(self.target.options, "seed_simulator", None)
        )
        if not self.is_local or not isinstance(seed, int):
            return self.target.run(prepared, **options)
        source = np.random.default_rng([abs(seed), *prepared[0].name.encode()])
        derived = int(source.integers(2**31))
        if not is_sampler:
            return self.target.run(prepared, seed_simulator=derived, **options)
        # Neither sampler has a setter. Given a number, Qiskit's own starts afresh at each circuit.
        self.target._seed = source if _derives_from(self.target, STATEVECTOR) else derived
        try:
            job = self.target.run(prepared, **options)
            job.result()
        finally:
            self.target._seed = seed
        return job

    def retrieve(self, job_id: str) -> Any:
        for owner in self.target, self._backend:
            if hasattr(owner, "retrieve_job"):
                return owner.retrieve_job(job_id)  # type: ignore[union-attr]
        service = getattr(self._backend, "service", None)
        return None if service is None else service.job(job_id)

    def counts(self, job: Any, circuits: Sequence[Circuit]) -> list[Counts]:
        result = job.result()
        if hasattr(result, "get_counts"):
            return [dict(result.get_counts(i)) for i in range(len(circuits))]
        return [each.join_data().get_counts() for each in result]


class Braket(Runner):
    format = "braket"
    circuits_in_a_job = 1

    def __init__(self, target: Any) -> None:
        super().__init__(target, target)
        self.jobs_at_once = 1 if self.is_local else 50
        kind = getattr(getattr(target, "type", None), "name", None)
        self.source = {"QPU": "hardware", "SIMULATOR": "simulator"}.get(kind or "", self.source)

    def shot_range(self) -> tuple[int | None, int | None]:
        service = getattr(getattr(self.target, "properties", None), "service", None)
        least, most = getattr(service, "shotsRange", (None, None))
        return least or None, most or None

    def prepare(self, circuits: Sequence[Circuit]) -> Any:
        with needing("braket"):
            from braket.ir.openqasm import Program

        return Program(source=circuits[0]["qasm"])

    def submit(self, prepared: Any, shots: int) -> Any:
        return self.target.run(prepared, shots=shots)

    def retrieve(self, job_id: str) -> Any:
        if not hasattr(self.target, "aws_session"):
            return None
        from braket.aws import AwsQuantumTask

        return AwsQuantumTask(job_id, aws_session=self.target.aws_session)

    def counts(self, job: Any, circuits: Sequence[Circuit]) -> list[Counts]:
        result = job.result()
        if result is None:
            raise RuntimeError("Braket gave no result")
        # A key lists the measured qubits in the device's own order.
        measured, wanted = list(result.measured_qubits), circuits[0]["qubits"]
        known = set(wanted) <= set(measured)
        places = [measured.index(qubit) for qubit in wanted] if known else range(len(measured))
        counts: Counts = {}
        for key, count in result.measurement_counts.items():
            bits = "".join(key[place] for place in reversed(places))
            counts[bits] = counts.get(bits, 0) + int(count)
        return [counts]


def runner_for(target: object) -> Runner:
    if not isinstance(target, type) and hasattr(target, "run"):
        is_braket = _derives_from(target, "braket.") or hasattr(target, "run_batch")
        return Braket(target) if is_braket else Qiskit(target)
    raise TypeError(
        f"{target!r} cannot run circuits; give a Qiskit SamplerV2 or back end, or a Braket device"
    )
