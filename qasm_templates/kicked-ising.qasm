// One period of the kicked Ising ring, after Prosen, Phys. Rev. E 65, 036208 (2002): one coupling
// and one kick for all qubits. The data shift the longitudinal fields.
[topology] ring
[prepare] h q[{j}];
OPENQASM 3.0;
include "stdgates.inc";
gate rzz(theta) a, b { cx a, b; rz(theta) b; cx a, b; }
input float x{j};
input float coupling;
input float kick;
input float field{j};
qubit[{n}] q;
rzz(coupling) q[{a}], q[{b}];
rz(field{j} + x{j}) q[{j}];
rx(kick) q[{j}];
