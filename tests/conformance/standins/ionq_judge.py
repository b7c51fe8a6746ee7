"""What IonQ does with a job: validate it, run its circuits, and write each result format."""

import functools
import json
from collections import Counter

from ionq_core import models
from qiskit.circuit import library
from qiskit.quantum_info import Operator

from .physics import Distribution, as_numbers
from .server import Refusal, require

GATES = {
    "x": library.XGate,
    "not": library.XGate,
    "cnot": library.XGate,
    "y": library.YGate,
    "z": library.ZGate,
    "h": library.HGate,
    "s": library.SGate,
    "si": library.SdgGate,
    "t": library.TGate,
    "ti": library.TdgGate,
    "v": library.SXGate,
    "vi": library.SXdgGate,
    "swap": library.SwapGate,
    "rx": library.RXGate,
    "ry": library.RYGate,
    "rz": library.RZGate,
    "xx": library.RXXGate,
    "yy": library.RYYGate,
    "zz": library.RZZGate,
}
# The vendor's own class for each format that has one.
MODELS = {
    "ionq.result.histogram.json.v1": models.IonqResultHistogramJsonV1,
    "ionq.result.histogram.json.v2": models.IonqResultHistogramJsonV2,
    "ionq.result.probabilities.json.v1": models.IonqResultProbabilitiesJsonV1,
    "ionq.result.probabilities.json.v2": models.IonqResultProbabilitiesJsonV2,
    "ionq.result.shots.json.v2": models.IonqResultShotsJsonV2,
}
LEGACY_FORMATS = ["shots", "histogram", "probabilities"]
FORMATS = [*MODELS, "ionq.result.shots.json.v1", *LEGACY_FORMATS]


class Failure(Exception):
    """IonQ accepts a bad circuit, and fails its job later."""

    def __init__(self, code, message):
        super().__init__(message)
        self.code = code


def validate(body):
    """The circuits of a request that the vendor's model holds, with nothing left over."""
    several = body.get("type") == "ionq.multi-circuit.v1"
    model = models.JSONMultiCircuitJob if several else models.CircuitJobCreationPayload
    try:
        parsed = model.from_dict(body)
        kept = parsed.to_dict()
    except (KeyError, TypeError, ValueError) as error:
        raise Refusal(400, f"Invalid job: {error!r}") from error
    surplus = set(getattr(parsed, "additional_properties", ())) | (set(body) - set(kept))
    require(not surplus, f"Unknown keys: {surplus}")
    source = body["input"]
    require(source["gateset"] == "qis", "The stand-in takes qis gates only.")
    require(("circuits" in source) == several != ("circuit" in source), "circuit or circuits")
    circuits = source["circuits"] if several else [{"circuit": source["circuit"]}]
    require(1 <= len(circuits) <= 5000, "Too many circuits.")
    require(sum(len(circuit["circuit"]) for circuit in circuits) <= 150_000, "Too many gates.")
    require(1 <= body.get("shots", 100) <= 1_000_000, "Invalid shots.")
    require(all(isinstance(v, str) for v in body.get("metadata", {}).values()), "Bad metadata.")
    require(1 <= body.get("noise", {}).get("seed", 1) < 2**31, "Invalid seed.")
    return [{"qubits": source.get("qubits"), **circuit} for circuit in circuits]


@functools.lru_cache(maxsize=4096)
def matrix_of(name, rotation, controls):
    gate = GATES[name]() if rotation is None else GATES[name](rotation)
    if controls:
        return Operator(gate.control(controls, annotated=True)).data
    return gate.to_matrix()


def operation(gate, width):
    targets = gate.get("targets", [gate.get("target")])
    controls = gate.get("controls", [gate["control"]] if "control" in gate else [])
    qubits = controls + targets
    try:
        models.GateQisGate.from_dict(gate)
        matrix = matrix_of(gate["gate"], gate.get("rotation"), len(controls))
    except (KeyError, TypeError) as error:
        raise Failure("UnsupportedGate", f"Cannot run {gate}") from error
    uncontrolled = gate["gate"] == "cnot" and not controls
    if len(matrix) != 2 ** len(qubits) or uncontrolled or (controls and len(targets) > 1):
        raise Failure("UnsupportedGate", f"Cannot run {gate}")
    if len(set(qubits)) != len(qubits) or not all(q in range(width) for q in qubits):
        raise Failure("InvalidInput", f"Bad qubits in {gate}")
    return matrix, qubits


@functools.lru_cache(maxsize=512)
def prepare(text):
    circuit = json.loads(text)
    width = circuit["qubits"]
    operations = [operation(gate, width) for gate in circuit["circuit"]]
    if not operations:
        raise Failure("InvalidInput", "The circuit is empty")
    sizes = Counter(len(qubits) for _, qubits in operations)
    two_qubit = sum(n * (1 if k == 2 else 6 * (k - 2)) for k, n in sizes.items() if k > 1)
    return Distribution(operations, range(width)), {"1q": sizes[1], "2q": two_qubit}


class Outcomes:
    """One circuit's results. The ideal simulator, with no shots, has probabilities only."""

    def __init__(self, circuit, shots, salt):
        distribution, self.gate_counts = prepare(json.dumps(circuit))
        self.width = circuit["qubits"]
        self.shots = as_numbers(distribution.sample(shots, salt)) if shots else None
        self.histogram = Counter(self.shots or ())
        try:
            measured = {key: n / shots for key, n in self.histogram.items()}
            self.probabilities = measured or distribution.exact()
        except ValueError as error:
            raise Failure("SimulationTimeout", str(error)) from error

    def text(self, outcome):
        """Qubit 0 is leftmost."""
        return format(outcome, f"0{self.width}b")[::-1]

    def payload(self, name):
        content = next(word for word in LEGACY_FORMATS if word in name)
        values = getattr(self, content)
        if not name.endswith(".v2"):
            plain = content == "shots"
            payload = list(map(str, values)) if plain else {str(k): v for k, v in values.items()}
        elif content == "shots":
            rows = [[int(bit) for bit in self.text(outcome)] for outcome in values]
            payload = {"shots": [{"registers": {"output_all": row}} for row in rows]}
        else:
            keyed = {self.text(outcome): value for outcome, value in values.items()}
            payload = {content: {"registers": {"output_all": keyed}}}
        return MODELS[name].from_dict(payload).to_dict() if name in MODELS else payload
