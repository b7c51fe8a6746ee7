// A recurrent step: the even qubits are measured and reset, and the odd ones remember. After NISQRC
// (Hu et al., arXiv:2312.16165), with exchange couplings, which move a state between the two kinds.
// Small rotations keep the response nearly linear, and unlike fields give each bit another past.
OPENQASM 3.0;
include "stdgates.inc";
// exp(-i theta (XX + YY) / 2)
gate exchange(theta) a, b {
  sx a; sx b; cx a, b; rx(theta) a; rz(theta) b; cx a, b; rx(-pi / 2) a; rx(-pi / 2) b;
}
input float x{j};
input float coupling{e};
input float field{j};
qubit[{n}] q;
bit[{evens}] c;
ry(0.3 * x{j}) q[{j}];
[odd] exchange(0.85 + 0.45 * coupling{e}) q[{a}], q[{b}];
[even] exchange(0.85 + 0.45 * coupling{e}) q[{a}], q[{b}];
rz(3 * field{j}) q[{j}];
[even] sx q[{j}];
[even] c[{j/2}] = measure q[{j}];
[even] reset q[{j}];
