qubit[{n}] ancilla;
qubit[1] coin;
