"""The stand-ins are faithful: each vendor's own client completes a job against them."""

import json
import socket

import numpy as np
import pytest
from harness import shared
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from standins import IBM, IonQ

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch, tmp_path):
    """A client that looks up any other host fails before it can connect."""
    look_up = socket.getaddrinfo

    def guarded(host, *arguments, **options):
        assert host == "127.0.0.1", f"a client tried to reach {host}"
        return look_up(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.chdir(tmp_path)  # away from any .env file


@pytest.fixture
def kingston(monkeypatch):
    from qiskit_ibm_runtime import QiskitRuntimeService

    with IBM(json.loads(shared("providers/ibm/kingston.device.json").read_text())) as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        # This keeps the client from asking IBM Cloud's search service for instances.
        monkeypatch.setenv("QISKIT_FUNCTIONS_EXPERIMENTAL", "1")
        service = QiskitRuntimeService(url_resolver=lambda *_: f"{server.url}/api/v1")
        yield server, service.backend("ibm_kingston")


@pytest.fixture
def ionq(monkeypatch):
    with IonQ() as server:
        server.stages = []
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        yield server


def test_ibms_sampler(kingston):
    from qiskit_ibm_runtime.server_side.sampler import SamplerV2

    server, backend = kingston
    circuit = QuantumCircuit(4, 3)
    circuit.x(3)
    circuit.measure([3, 1, 2], [0, 1, 2])
    job = SamplerV2(backend).run([circuit], shots=20)
    assert job.result()[0].data.c.get_counts() == {"001": 20}
    assert job.usage() == server.jobs[job.job_id()].usage == 2


def test_ibms_executor(kingston):
    from qiskit_ibm_runtime import Executor, QuantumProgram

    server, backend = kingston
    circuit = QuantumCircuit(3, 3)
    for qubit, name in [(0, "b"), (1, "a")]:
        circuit.sx(qubit)
        circuit.rz(Parameter(name), qubit)
        circuit.sx(qubit)
    circuit.measure([0, 1, 2], [0, 1, 2])
    program = QuantumProgram(shots=5)
    program.append_circuit_item(circuit, circuit_arguments=np.array([[np.pi, 0], [0, np.pi]]))
    bits = Executor(backend).run(program).result()[0]["c"]
    assert bits.astype(int).tolist() == [[[1, 0, 0]] * 5, [[0, 1, 0]] * 5]
    (job,) = server.jobs.values()
    assert job.request["params"]["schema_version"] == "v2.0"


def test_ionq_core(ionq):
    from ionq_core import IonQClient, models, wait_for_job
    from ionq_core.api.default import create_job, get_job_cost, get_job_probabilities

    client = IonQClient(base_url=f"{ionq.url}/v0.4")
    gates = [{"gate": "x", "target": 0}, {"gate": "cnot", "control": 0, "target": 1}]
    body = {"type": "ionq.circuit.v1", "backend": "qpu.forte-1", "shots": 10}
    body["input"] = {"gateset": "qis", "qubits": 3, "circuit": gates}
    created = create_job.sync(client=client, body=models.CircuitJobCreationPayload.from_dict(body))
    assert wait_for_job(client, created.id).status == "completed"
    assert get_job_probabilities.sync(created.id, client=client).to_dict() == {"3": 1}
    assert get_job_cost.sync(created.id, client=client).cost.value == 25.79


def test_qiskit_ionq(ionq):
    from qiskit_ionq import IonQProvider

    circuits = [QuantumCircuit(3, 3), QuantumCircuit(3, 3)]
    circuits[0].x(0)
    circuits[1].ry(np.pi, 2)
    circuits[1].cx(2, 1)
    for circuit in circuits:
        circuit.measure([0, 1, 2], [0, 1, 2])
    provider = IonQProvider(ionq.environment["IONQ_API_KEY"], f"{ionq.url}/v0.4")
    result = provider.get_backend("qpu.forte-1").run(circuits, shots=10).result()
    assert result.get_counts() == [{"001": 10}, {"110": 10}]
