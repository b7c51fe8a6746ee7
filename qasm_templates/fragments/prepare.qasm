// The first state is |+> on every qubit.
h q[{j}];
