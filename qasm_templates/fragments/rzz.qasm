gate rzz(theta) a, b { cx a, b; rz(theta) b; cx a, b; }
