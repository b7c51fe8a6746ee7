OPENQASM 3;
input float _x_0_;
gate rzz(p0) a, b { cx a, b; rz(p0) b; cx a, b; }
#pragma braket verbatim
box { negctrl @ ctrl(2) @ inv @ u(_x_0_, 1, 2e-1) $0, $1, $4, $7; }
@note here
pow(0.5) @ h $1; pow(-2) @ rzz(0.1) $0, $4; ctrl @ gphase(1) $7;
delay[10ns] $0;
bit b = measure $4;
