"""What IBM does with a job: validate it, load its circuits, hold them to the device, run them."""

import functools
import json
import math

import numpy as np
import qiskit_qasm3_import
from antlr4 import CommonTokenStream, InputStream
from antlr4.atn.PredictionMode import PredictionMode
from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor import version_2_0 as executor_schema
from ibm_quantum_schemas.sampler import version_0_1 as sampler_schema
from openqasm3 import parser
from qiskit import qasm3
from qiskit.primitives.containers import BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.quantum_info import Operator

from .physics import Distribution, as_numbers, follow_shots
from .server import require


class Failure(Exception):
    """IBM accepts a bad circuit, and fails its job later."""

    def __init__(self, code, reason):
        super().__init__(reason)
        self.code = code


@functools.lru_cache(maxsize=512)
def load_qasm(text):
    """qiskit.qasm3.loads, with its parser first tried in a mode that is thirty times as fast."""
    fast = parser.qasm3Parser(CommonTokenStream(parser.qasm3Lexer(InputStream(text))))
    fast._interp.predictionMode = PredictionMode.SLL
    try:
        tree = fast.program()
        if fast.getNumberOfSyntaxErrors() or not text.isascii():
            return qasm3.loads(text)
        return qiskit_qasm3_import.convert(parser.QASMNodeVisitor().visitProgram(tree))
    except Exception as error:
        raise Failure(1506, f"Error loading the QASM: {error}") from error


class Machine:
    """A saved device, free of noise."""

    def __init__(self, device):
        configuration = device["configuration"]
        self.width = configuration["n_qubits"]
        self.instructions = {*configuration["supported_instructions"], "barrier"}
        self.links = {tuple(link) for link in configuration["coupling_map"]}
        self.dead = {
            (gate["gate"], *gate["qubits"])
            for gate in device["properties"]["gates"]
            for entry in gate["parameters"]
            if entry["name"] == "gate_error" and entry["value"] >= 1 and len(gate["qubits"]) == 2
        }

    def check(self, name, qubits, angles):
        linked = len(qubits) == 1 or tuple(qubits) in self.links
        if name not in self.instructions or max(qubits) >= self.width or not linked:
            raise Failure(1517, f"The instruction {name} on qubits {qubits} is not supported")
        if (name, *qubits) in self.dead:
            raise Failure(1517, f"The link {qubits} is dead")
        if name == "rzz" and not 0 <= angles[0] <= math.pi / 2:
            raise Failure(1517, f"The rzz angle {angles[0]} is outside [0, pi/2]")

    def run(self, circuit, values, shots, salt):
        """{register: booleans, shots by bits}. Values follow the parameters' sorted names."""
        if len(values) != circuit.num_parameters:
            raise Failure(1506, f"{len(values)} values for {circuit.num_parameters} parameters")
        bound = circuit.assign_parameters(values) if len(values) else circuit
        index = {qubit: i for i, qubit in enumerate(bound.qubits)}
        operations, read, early = [], {}, False
        for instruction in bound.data:
            name, qubits = instruction.name, [index[qubit] for qubit in instruction.qubits]
            if name == "barrier":
                continue
            self.check(name, qubits, instruction.params)
            early = early or not set(qubits).isdisjoint(read.values())
            if name == "measure":
                read[instruction.clbits[0]] = qubits[0]
                operations.append((bound.find_bit(instruction.clbits[0]).index, qubits))
            else:
                operations.append((None if name == "reset" else matrix_of(instruction), qubits))
        if not read or len(read) != bound.num_clbits:
            raise Failure(1517, "A bit is never measured")
        if early:
            bits = follow_shots(operations, bound.num_clbits, shots, salt)
        else:
            gates = [operation for operation in operations if not isinstance(operation[0], int)]
            bits = Distribution(gates, [read[bit] for bit in bound.clbits]).sample(shots, salt)
        return {
            register.name: bits[:, [bound.find_bit(bit).index for bit in register]]
            for register in bound.cregs
        }

    def sweep(self, circuit, table, shots, place):
        """The same for each row of a table, whose leading axes come before the shots."""
        shape = table.shape[:-1]
        rows = [self.run(circuit, table[at], shots, (place, at)) for at in np.ndindex(*shape)]
        return {
            name: np.array([row[name] for row in rows]).reshape(*shape, *first.shape)
            for name, first in rows[0].items()
        }


def matrix_of(instruction):
    matrix = instruction.matrix
    return Operator(instruction.operation).data if matrix is None else matrix


class SamplerJob:
    def __init__(self, params):
        # IBM's REST API takes null or a plain array. Its Python model has only the wrapped array.
        plain = {"__type__": "ndarray", "__value__": ""}
        pubs = [
            [circuit, values if isinstance(values, dict) else plain, shots]
            for circuit, values, shots in params["pubs"]
        ]
        self.model = sampler_schema.ParamsModel.model_validate({**params, "pubs": pubs})
        self.pubs = [
            (circuit, table_of(values), shots) for circuit, values, shots in params["pubs"]
        ]
        self.executions = sum(math.prod(t.shape[:-1]) * shots for _, t, shots in self.pubs)
        self.circuits = sum(math.prod(table.shape[:-1]) for _, table, _ in self.pubs)
        require(self.executions <= 10_000_000, "too many executions")

    def run(self, machine, wrapped=False):
        results = []
        for place, (circuit, table, shots) in enumerate(self.pubs):
            circuit = load_qasm(circuit) if isinstance(circuit, str) else from_qiskit(circuit)
            results.append(machine.sweep(circuit, table, shots, place))
        if wrapped or self.model.support_qiskit:
            return for_qiskit(results)
        return {
            "results": [
                {
                    "data": {
                        name: {"samples": as_samples(bits), "num_bits": bits.shape[-1]}
                        for name, bits in registers.items()
                    },
                    "metadata": {"circuit_metadata": {}},
                }
                for registers in results
            ],
            "metadata": {"execution": {"execution_spans": []}, "version": 2},
        }


def table_of(values):
    """A PUB's parameter values, with the parameters on the last axis."""
    return np.asarray(from_qiskit(values) if isinstance(values, dict) else values or [], float)


def as_samples(bits):
    """IBM does not document a table's layout; this is that of Qiskit's array."""
    if bits.ndim > 2:
        return [as_samples(row) for row in bits]
    return [hex(number) for number in as_numbers(bits)]


def from_qiskit(encoded):
    from qiskit_ibm_runtime import RuntimeDecoder

    return json.loads(json.dumps(encoded), cls=RuntimeDecoder)


def for_qiskit(results):
    from qiskit_ibm_runtime import RuntimeEncoder

    pubs = [
        SamplerPubResult(
            DataBin(
                **{n: BitArray.from_bool_array(b, "little") for n, b in registers.items()},
                shape=next(iter(registers.values())).shape[:-2],
            )
        )
        for registers in results
    ]
    return json.loads(json.dumps(PrimitiveResult(pubs, {"version": 2}), cls=RuntimeEncoder))


class ExecutorJob:
    def __init__(self, params):
        self.program = executor_schema.ParamsModel.model_validate(params).quantum_program
        items = self.program.items
        for item in items:
            require(item.item_type == "circuit", "the stand-in takes circuit items only")
            # IBM's own client leaves the shape empty, to be taken from the arguments.
            require(item.shape == [], "a circuit item's shape is not yet supported")
            item.shape = item.circuit_arguments.shape[:-1]
        self.circuits = sum(math.prod(item.shape) for item in items)
        self.executions = self.program.shots * self.circuits

    def run(self, machine, wrapped=False):
        source = self.program.circuits
        circuits = map(load_qasm, source.data) if hasattr(source, "data") else source.to_python()
        data = []
        for place, (circuit, item) in enumerate(zip(circuits, self.program.items, strict=True)):
            table = item.circuit_arguments.to_numpy()
            registers = machine.sweep(circuit, table, self.program.shots, place)
            results = {name: CompressedTensorModel.from_numpy(b) for name, b in registers.items()}
            data.append({"results": results, "metadata": {}})
        result = executor_schema.QuantumProgramResultModel(
            data=data,
            metadata={"chunk_timing": []},
            passthrough_data=self.program.passthrough_data,
            semantic_role=self.program.semantic_role,
        )
        return result.model_dump(mode="json")
