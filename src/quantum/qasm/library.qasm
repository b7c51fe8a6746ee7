// The gates that every step may use, written with the primitives h, x, sx, sdg, rx, ry, rz, cx, cz
// and rzz. Each has its exact phase, which a control makes visible. A gate whose name is another's
// after a "c" must be that gate with a control, if it takes the same angles.

// stdgates.inc, qelib1.inc and Qiskit
gate id a { }
gate u0(t) a { }
gate p(t) a { rz(t) a; gphase(t / 2); }
gate phase(t) a { p(t) a; }
gate u1(t) a { p(t) a; }
gate y a { ry(pi) a; gphase(pi / 2); }
gate z a { p(pi) a; }
gate s a { p(pi / 2) a; }
gate t a { p(pi / 4) a; }
gate tdg a { p(-pi / 4) a; }
gate sxdg a { rx(-pi / 2) a; gphase(-pi / 4); }
gate U(t, f, l) a { p(l) a; ry(t) a; p(f) a; }
gate u(t, f, l) a { U(t, f, l) a; }
gate u3(t, f, l) a { U(t, f, l) a; }
gate u2(f, l) a { U(pi / 2, f, l) a; }
gate r(t, f) a { rz(-f) a; rx(t) a; rz(f) a; }

gate CX a, b { cx a, b; }
gate cy a, b { sdg b; cx a, b; s b; }
gate ch a, b { ry(-pi / 4) b; cz a, b; ry(pi / 4) b; }
gate crz(t) a, b { rz(t / 2) b; rzz(-t / 2) a, b; }
gate crx(t) a, b { h b; crz(t) a, b; h b; }
gate cry(t) a, b { rx(pi / 2) b; crz(t) a, b; rx(-pi / 2) b; }
gate cp(t) a, b { p(t / 2) a; crz(t) a, b; }
gate cphase(t) a, b { cp(t) a, b; }
gate cu1(t) a, b { cp(t) a, b; }
gate cs a, b { cp(pi / 2) a, b; }
gate csdg a, b { cp(-pi / 2) a, b; }
gate csx a, b { h b; cs a, b; h b; }
gate cu3(t, f, l) a, b {
    p((l + f) / 2) a; rz((l - f) / 2) b; cx a, b;
    rz(-(f + l) / 2) b; ry(-t / 2) b; cx a, b; ry(t / 2) b; rz(f) b;
}
gate cu(t, f, l, g) a, b { p(g) a; cu3(t, f, l) a, b; }
gate rxx(t) a, b { h a; h b; rzz(t) a, b; h a; h b; }
gate ryy(t) a, b { rx(pi / 2) a; rx(pi / 2) b; rzz(t) a, b; rx(-pi / 2) a; rx(-pi / 2) b; }
gate rzx(t) a, b { h b; rzz(t) a, b; h b; }
// CX turns XX and ZZ into X and Z on single qubits, so two CX make both rotations.
gate xx_plus_yy(t, f) a, b {
  rz(f) a; rx(pi / 2) a; rx(pi / 2) b; cx a, b; rx(t / 2) a; rz(t / 2) b; cx a, b;
  rx(-pi / 2) a; rx(-pi / 2) b; rz(-f) a;
}
gate xx_minus_yy(t, f) a, b { x a; xx_plus_yy(t, f) a, b; x a; }
gate dcx a, b { cx a, b; cx b, a; }
gate swap a, b { dcx a, b; cx a, b; }
gate iswap a, b { s a; s b; h a; dcx a, b; h b; }
gate ecr a, b { s a; sx b; cx a, b; x a; gphase(-pi / 4); }

gate ccz a, b, c {
    cx b, c; tdg c; cx a, c; t c; cx b, c; tdg c; cx a, c; t c; cs a, b;
}
gate ccx a, b, c { h c; ccz a, b, c; h c; }
gate cswap a, b, c { cx c, b; ccx a, b, c; cx c, b; }
gate rccx a, b, c { h c; t c; cx b, c; tdg c; cx a, c; t c; cx b, c; tdg c; h c; }
gate rcccx a, b, c, d {
    h d; t d; cx c, d; tdg d; h d;
    cx a, d; t d; cx b, d; tdg d; cx a, d; t d; cx b, d; tdg d;
    h d; t d; cx c, d; tdg d; h d;
}
gate rc3x a, b, c, d { rcccx a, b, c, d; }
gate c3x a, b, c, d { ctrl(3) @ x a, b, c, d; }
gate c3sx a, b, c, d { ctrl(3) @ sx a, b, c, d; }
gate c3sqrtx a, b, c, d { c3sx a, b, c, d; }
gate c4x a, b, c, d, e { ctrl(4) @ x a, b, c, d, e; }

// Braket
gate i a { }
gate si a { sdg a; }
gate ti a { tdg a; }
gate v a { sx a; }
gate vi a { sxdg a; }
gate phaseshift(t) a { p(t) a; }
gate prx(t, f) a { r(t, f) a; }
gate gpi(f) a { x a; rz(2 * f) a; }
gate gpi2(f) a { r(pi / 2, f) a; }
gate cnot a, b { cx a, b; }
gate cv a, b { csx a, b; }
gate cphaseshift(t) a, b { cp(t) a, b; }
gate cphaseshift00(t) a, b { x a; x b; cp(t) a, b; x a; x b; }
gate cphaseshift01(t) a, b { x a; cp(t) a, b; x a; }
gate cphaseshift10(t) a, b { x b; cp(t) a, b; x b; }
gate xx(t) a, b { rxx(t) a, b; }
gate yy(t) a, b { ryy(t) a, b; }
gate zz(t) a, b { rzz(t) a, b; }
gate xy(t) a, b { xx_plus_yy(-t, 0) a, b; }
gate pswap(t) a, b { cx a, b; p(t) b; dcx b, a; }
gate ms(f, g, t) a, b { rz(-f) a; rz(-g) b; rxx(t) a, b; rz(f) a; rz(g) b; }
gate ccnot a, b, c { ccx a, b, c; }
