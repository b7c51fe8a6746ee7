// Step {step}: encode the row, with pi tanh z_j on qubit j.
ry({input}) q[{j}];
