// Qubit 0 is replaced by the input in each step, and the others remember. After Fujii and Nakajima,
// Phys. Rev. Applied 8, 024030 (2017). Two Trotter slices stand for their transverse-field Ising
// evolution, and the chance of |1> is (1 + sin(x0 / 2)) / 2, which any x0 keeps within 0 and 1.
OPENQASM 3.0;
include "stdgates.inc";
gate rxx(theta) a, b { h a; h b; cx a, b; rz(theta) b; cx a, b; h a; h b; }
input float x0;
input float coupling{e};
input float field{j};
qubit[{n}] q;
reset q[0];
ry((x0 + pi) / 2) q[0];
rxx(coupling{e} / 2) q[{a}], q[{b}];
rz(field{j} / 2) q[{j}];
rxx(coupling{e} / 2) q[{a}], q[{b}];
rz(field{j} / 2) q[{j}];
