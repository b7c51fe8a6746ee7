OPENQASM 3.0;
include "stdgates.inc";
const int n = 4; /* qubits */
input array[float[64], n] x;
input angle θ;
const array[float, 2] w = {0.5, π / 3};
qubit[n] q;
bit[n / 2] c;
let ends = q[0] ++ q[{3}];
gate mix(t) a, b { for i in [0:1] { rxx(t ** 2) a, b; } }
for uint i in [0:n - 2] { ry(arcsin(x[i]) * w[i % 2]) q[i]; mix(-θ) q[i], q[i + 1]; }
for float f in {} h q;
h ends;
c = measure q[0:2:3];
reset q[:1];
