OPENQASM 2.0;
include "qelib1.inc";
opaque delay(t) a;
qreg a[2]; qreg b[2]; creg c[2]; creg d[2];
u3(x0 ^ 2, ln(2), -w[1]) a;
CX a, b; rz(pi * -0.1) b[0]; cx a[0], b[0];
barrier a, b;
measure a -> c; measure b -> d;
