// Bit j is qubit j: 0 stands for the eigenvalue +1.
c[{j}] = measure q[{j}];
