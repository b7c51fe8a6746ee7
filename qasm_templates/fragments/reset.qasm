// The reset channel: with probability 1 - lambda, swap in a fresh |+> state.
reset ancilla[{j}];
reset coin[0];
h ancilla[{j}];
ry({toss}) coin[0];
cswap coin[0], q[{j}], ancilla[{j}];
