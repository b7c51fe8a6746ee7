"""Giving the simulator a Qiskit circuit of any gates that it knows."""

import subprocess

import numpy as np
from harness import BUILD


def indexed(circuit):
    """Each gate's operation, qubits and bit."""
    for gate in circuit.data:
        bit = circuit.find_bit(gate.clbits[0]).index if gate.clbits else 0
        yield gate.operation, [circuit.find_bit(q).index for q in gate.qubits], bit


def simulate(circuit, shots, calls=1, device="-"):
    """CPU seconds of one call, the outcomes as rows of bits, and how often each was seen."""
    lines = "".join(
        " ".join(map(str, [gate.name, *[*qubits, 0, 0][:3], bit, *[*gate.params, 0][:1]])) + "\n"
        for gate, qubits, bit in indexed(circuit)
    )
    command = [BUILD / "tests" / "probe_simulate", str(device), str(shots), str(calls)]
    result = subprocess.run(command, input=lines, text=True, capture_output=True)
    if result.returncode != 0:
        raise ValueError(result.stderr)
    seconds, *words = result.stdout.split()
    bits = np.frombuffer("".join(words[::2]).encode(), np.uint8).reshape(len(words) // 2, -1)
    return float(seconds) / calls, (bits - ord("0")).astype(int), np.array(words[1::2], int)


def tally(circuit, shots, calls=1, device="-"):
    """The count of every outcome, with bit j worth 2^j."""
    _, bits, times = simulate(circuit, shots, calls, device)
    width = bits.shape[1]
    return np.bincount(bits @ 2 ** np.arange(width), times, 2**width)
