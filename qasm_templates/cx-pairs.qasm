// Separate pairs of qubits, with every angle in proportion to the input. After Suzuki, Gao, Pradel,
// Yasuoka and Yamamoto, Sci. Rep. 12, 1353 (2022). They start in |+...+>, where only a device's
// noise moves <Z> from 0. This starts in |0...0>, and gives each gate a gain of its own.
OPENQASM 3.0;
include "stdgates.inc";
input float x0;
input float gain{j};
[even] input float pair_gain{e};
qubit[{n}] q;
rx(gain{j} * x0 / pi) q[{j}];
[even] cx q[{a}], q[{b}]; rz(pair_gain{e} * x0 / pi) q[{b}]; cx q[{a}], q[{b}];
