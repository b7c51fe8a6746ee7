"""The Tab key, in real shells on a terminal."""

import os
import shutil

import pexpect
import pytest
from harness import BUILD

MANUAL = BUILD / "manual"
SHELLS = {
    "bash": (["--norc", "--noprofile"], f"source '{MANUAL}/quark.bash'"),
    "zsh": (["-f"], f"fpath=('{MANUAL}' $fpath); autoload compinit; compinit -u -D"),
}
COMPLETED = {
    "forec": "forecast",
    "generate mack": "generate mackey-glass",
    "fit ser": "fit series.csv",
    "fit series.csv --hori\t3 --no-base": "fit series.csv --horizon 3 --no-baselines",
    "fit series.csv --readout mat": "fit series.csv --readout matern",
    "fit series.csv --readout=lin": "fit series.csv --readout=linear",
    "fit series.csv --test-data ser": "fit series.csv --test-data series.csv",
    "fit series.csv -o mod": "fit series.csv -o model.json",
    "run model.json ser\t--dry": "run model.json series.csv --dry-run",
}


def words(line):
    return line.replace("=", " ").split()


@pytest.mark.parametrize("name", SHELLS)
def test_tab_completes_commands_options_values_and_files(name, tmp_path):
    if not shutil.which(name):
        pytest.skip(f"{name} is absent")
    (tmp_path / "series.csv").touch()
    (tmp_path / "model.json").touch()
    options, setup = SHELLS[name]
    environment = {"PATH": os.environ["PATH"], "TERM": "dumb", "HOME": str(tmp_path)}
    with pexpect.spawn(name, options, cwd=tmp_path, env=environment, timeout=120) as shell:
        # The prompt shows that the shell is reading keys again; as typed, it does not match.
        shell.sendline(setup + """; quark() { echo "<<$*>>"; }; PS1=rea'dy '""")
        for typed, expected in COMPLETED.items():
            shell.expect("ready ")
            shell.sendline(f"quark {typed}\t")
            shell.expect("<<(.*)>>")
            assert words(shell.match[1].decode()) == words(expected)
