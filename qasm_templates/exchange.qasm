// A recurrent step: the even qubits are measured and reset, and the odd ones remember. After NISQRC
// (Hu et al., arXiv:2312.16165), with exchange couplings, which move a state between the two kinds.
OPENQASM 3.0;
include "stdgates.inc";
gate rxx(theta) a, b { h a; h b; cx a, b; rz(theta) b; cx a, b; h a; h b; }
gate ryy(theta) a, b { sdg a; sdg b; rxx(theta) a, b; s a; s b; }
gate exchange(theta) a, b { rxx(theta) a, b; ryy(theta) a, b; }
input float x{j};
input float coupling{e};
[odd] input float field{j};
qubit[{n}] q;
bit[{evens}] c;
ry(0.15 * x{j}) q[{j}];
exchange(0.8 + 0.4 * coupling{e} / pi) q[{a}], q[{b}];
[odd] rz(field{j}) q[{j}];
[even] rx(pi / 2) q[{j}];
[even] c[{j/2}] = measure q[{j}];
[even] reset q[{j}];
