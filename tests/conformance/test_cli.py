"""The program's manners: help, mistakes, and what it does when output cannot be written."""

import os
import pty
import re
import resource
import subprocess

import pytest
from harness import BUILD, GOLDEN, QUARK, ROOT, needs_debians_libraries, quark
from provider_runs import Run
from standins import IBM

MODEL, SERIES = GOLDEN / "paper.model.json", GOLDEN / "paper.series.csv"
COMMANDS = (
    "generate inspect fit predict forecast features capacity qasm run status resume cancel"
    " export import compare backends"
    " paper bound"
).split()


def options_in_help(command, flag="--help-all"):
    return set(re.findall(r"^  (?:-\w, )?(--[\w-]+)", quark(command, flag).stdout, re.M))


def options_in_manual(heading):
    text = (BUILD / "manual" / "quark.1").read_text().replace("\\-", "-")
    section = re.search(rf"^\.S[SH] {heading}\n(.*?)^\.S[SH] ", text, re.M | re.S)[1]
    return set(re.findall(r"^\\fB(?:-\w, )?(--[\w-]+)", section, re.M))


def complete(*words):
    script = (
        'source "$1"; shift; COMP_WORDS=(quark "$@"); COMP_CWORD=$#; _quark; echo "${COMPREPLY[@]}"'
    )
    command = ["bash", "-c", script, "bash", BUILD / "manual" / "quark.bash", *words]
    return set(subprocess.check_output(command, text=True).split())


def test_help_lists_every_command():
    assert re.findall(r"^  (\w+)  ", quark("--help").stdout, re.M) == COMMANDS
    assert complete("") == {*COMMANDS, "--help", "--version"}


@pytest.mark.parametrize("command", COMMANDS)
def test_help_manual_completion_and_parser_list_the_same_options(command):
    listed = options_in_help(command)
    manual = options_in_manual(command) | options_in_manual("Options of every command")
    if command == "inspect" or "DATA" in quark(command, "--help").stdout.split("\n\n")[0]:
        manual |= options_in_manual("Options of every command that reads DATA")
    assert manual == listed == complete(command, "--")
    everything = set().union(*(complete(other, "--") for other in ("fit", "run", "resume", "qasm")))
    # --encoding is also an unlisted name of --charset.
    listed |= {"--encoding"} if "--charset" in listed else set()
    for option in listed | everything:
        said = quark(command, option, "--no-such-option", status=None).stderr
        assert (re.search(f"has no option {option}[;,]", said) is None) == (option in listed)


@pytest.mark.parametrize("command", ["fit", "run"])
def test_help_begins_with_a_dozen_options(command):
    usual, hidden = options_in_help(command, "--help"), len(options_in_help(command))
    assert 10 <= len(usual) <= 14
    assert f"--help-all' lists {hidden - len(usual)} more" in quark(command, "--help").stdout


def test_the_commands_page_is_current():
    written = (BUILD / "manual" / "commands.md").read_text()
    assert (ROOT / "docs/reference/commands.md").read_text() == written, "copy it from the build"


def test_completion_offers_an_options_words():
    assert complete("run", "--measure", "") == {"planned", "shadows"}
    assert complete("generate", "l") == {"lorenz"}


@pytest.mark.parametrize(
    "arguments, words",
    [
        (["forcast"], "did you mean 'forecast'"),
        (["fti"], "did you mean 'fit'"),
        (["fit", SERIES, "--widnow", "3"], "did you mean --window"),
        (["fit", SERIES, "-window", "3"], "did you mean --window"),
        (["run", MODEL, SERIES, "--dryrun", "x"], "did you mean --dry-run"),
        (["features", MODEL, SERIES, "--qubits", "3"], "which is for: fit"),
        (["fit", SERIES, "--window"], "needs a value"),
        (["fit", SERIES, "--window", "--json"], "needs a value"),
        (["fit", SERIES, "--window", "-3"], "a whole number from 1, not '-3'"),
        (["fit", SERIES, "--window", "2.5"], "a whole number"),
        (["fit", SERIES, "--nu", "nan"], "a number above 0"),
        (["fit", SERIES, "--lambda", "0.5,1.5"], "from 0 to 1"),
        (["fit", SERIES, "--measure", "shadow"], "planned|shadows"),
        (["fit", SERIES, "--mitigate", "readout"], "only to a run"),
        (["fit", SERIES, "-o", "no/such/folder.json"], "no/such/"),
        (["fit", MODEL], "is a model, not a series"),
        (["fit"], "usage: quark fit DATA"),
        (["features", SERIES, MODEL], "the model comes first"),
        (["status", SERIES], "is not a run file"),
        (["run", MODEL, SERIES, "-o", "x.run"], "--backend"),
        (["run", MODEL, SERIES, "--backend", "sim"], "-o RUN"),
        (["run", MODEL, SERIES, "--backend", "sim", "--shots", "0", "-o", "x.run"], "from 1"),
    ],
)
def test_a_mistake_is_named(arguments, words, tmp_path):
    result = quark(*arguments, status=2, cwd=tmp_path)
    assert words in result.stderr
    assert not result.stdout and not list(tmp_path.iterdir())


def test_no_output_replaces_an_input_or_a_run(tmp_path):
    data, run = tmp_path / "data.csv", tmp_path / "paid.run"
    data.write_bytes(SERIES.read_bytes())
    quark("run", MODEL, data, "--backend", "sim", "--last", 1, "--shots", 50, "-o", run)
    before = data.read_bytes(), run.read_bytes()
    assert "is an input" in quark("features", MODEL, data, "-o", data, status=2).stderr
    assert "holds a run" in quark("features", MODEL, data, "-o", run, status=2).stderr
    assert "does not apply to a run" in quark("features", run, "--shots", 9, status=2).stderr
    quark("compare", run, "--report", run, status=2)
    assert (data.read_bytes(), run.read_bytes()) == before


@pytest.mark.parametrize(
    "arguments",
    [
        ["generate", "lorenz", "-o"],
        ["features", MODEL, SERIES, "-o"],
        ["qasm", MODEL, SERIES, "-o"],
        ["fit", SERIES, "--target", 1, "--window", 2, "--qubits", 2, "-o"],
        ["fit", SERIES, "--target", 1, "--window", 2, "--qubits", 2, "--report"],
    ],
)
def test_a_full_disk_keeps_the_old_file(arguments, tmp_path):
    kept = tmp_path / "kept"
    kept.write_text("old")
    result = subprocess.run(
        [QUARK, *map(str, arguments), kept],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)),
        capture_output=True,
        text=True,
    )
    assert result.returncode == 1 and "free some space" in result.stderr
    assert list(tmp_path.iterdir()) == [kept] and kept.read_text() == "old"


def test_full_standard_output_is_an_error():
    with open("/dev/full", "w") as full:
        result = subprocess.run([QUARK, "generate", "lorenz"], stdout=full, stderr=subprocess.PIPE)
    assert result.returncode == 1 and b"No space left" in result.stderr


def test_a_closed_pipe_ends_it_quietly():
    command = [QUARK, "generate", "lorenz", "--rows", "100000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 1)


@pytest.mark.parametrize(
    "arguments, words",
    [
        (["fit", SERIES, "--target", 1, "--qubits", 1001], "qubits"),
        (["fit", SERIES, "--target", 1, "--qubits", 24, "--locality", 12], "locality"),
        (["fit", SERIES, "--target", 1, "--reservoirs", 10**9], "reservoirs"),
        (["features", MODEL, SERIES, "--shots", 10**15], "shots"),
        (["generate", "varma", "--rows", 10**12], "rows"),
        (["features", "nested.json", SERIES], "nest"),
    ],
)
@needs_debians_libraries
def test_a_limit_is_refused_under_a_memory_cap(arguments, words, tmp_path):
    (tmp_path / "nested.json").write_text('{"a":' * 100_000)
    result = subprocess.run(
        [QUARK, *map(str, arguments)],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (256 << 20, 256 << 20)),
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert result.returncode == 2 and words in result.stderr


def on_a_terminal(*arguments):
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        [QUARK, *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=theirs,
        env={**os.environ, "TERM": "xterm"},
    )
    os.close(theirs)
    shown = b""
    with open(ours, "rb", buffering=0) as terminal, pytest.raises(OSError):  # at the hang-up
        while True:
            shown += terminal.read(4096)
    assert process.wait() == 0
    return shown.decode()


def test_a_progress_bar_appears_only_on_a_terminal():
    arguments = "fit", SERIES, "--target", 1, "--window", 2, "--qubits", 2
    assert re.search(r"\[#*-*\] +\d+%", on_a_terminal(*arguments))
    assert "\r[" not in on_a_terminal(*arguments, "--quiet")
    assert "\033" not in quark(*arguments).stderr


@pytest.mark.parametrize("answer, status", [("y\n", 0), ("\n", 2), ("yo\n", 2)])
def test_only_a_yes_at_the_terminal_spends(answer, status, tmp_path):
    ours, theirs = pty.openpty()
    with IBM() as server, open(ours, "r+b", buffering=0) as terminal:
        run = Run(server, tmp_path, shots=100, last=1)
        command = [QUARK, *map(str, run.command(budget=None))]
        env = {**os.environ, **run.environment}
        process = subprocess.Popen(
            command, stdin=theirs, stdout=subprocess.DEVNULL, stderr=theirs, env=env
        )
        os.close(theirs)
        shown = b""
        while b"[y/N]" not in shown:
            shown += terminal.read(4096)
        assert b"QPU seconds" in shown and not server.jobs
        terminal.write(answer.encode())
        with pytest.raises(OSError):  # at the hang-up
            while True:
                terminal.read(4096)
        assert process.wait() == status
        assert bool(server.jobs) == run.path.exists() == (status == 0)


@pytest.mark.parametrize("megabytes", [120, 200, 300, 400, 700])
@needs_debians_libraries
def test_a_tight_memory_cap_ends_a_fit_one_way_or_the_other(megabytes, tmp_path):
    """OpenBLAS would wait for ever for a work area that it cannot have."""
    quark("generate", "lorenz", "--rows", 400, "-o", tmp_path / "lorenz.csv")
    result = subprocess.run(
        [QUARK, *"fit lorenz.csv --target x --gain 1 --spread 1 --lambda 0.5 --threads 2".split()],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20,) * 2),
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert result.returncode == 0 or (megabytes < 700 and "memory" in result.stderr)
