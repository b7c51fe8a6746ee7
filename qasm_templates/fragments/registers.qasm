bit[{n}] c;
qubit[{n}] q;
