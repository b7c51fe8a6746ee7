// Turn each qubit's basis into Z: H for X, and S-dagger then H for Y.
sdg q[{in_y}];
h q[{in_x_or_y}];
