// Each qubit takes one data input, and a disordered Ising layer follows: the step of quark's paper.
[prepare] h q[{j}];
OPENQASM 3.0;
include "stdgates.inc";
gate rzz(theta) a, b { cx a, b; rz(theta) b; cx a, b; }
input float x{j};
input float rzz{e};
input float rz{j};
input float rx{j};
qubit[{n}] q;
ry(x{j}) q[{j}];
rzz(rzz{e}) q[{a}], q[{b}];
rz(rz{j}) q[{j}];
rx(rx{j}) q[{j}];
