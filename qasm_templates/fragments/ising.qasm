// The Ising layer, the same in every step.
rzz({zz}) q[{a}], q[{b}];
rz({z}) q[{j}];
rx({x}) q[{j}];
