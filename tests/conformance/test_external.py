"""Exporting circuits and importing their counts, with Qiskit's state vectors as the runner."""

import gzip
import json
import re
import shutil
import sqlite3
from collections import Counter
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from exporting import LADDER, SERIES, assert_within_shot_noise, export, mixture, plan, z_scores
from harness import features, quark, quark_json
from qiskit import qasm2
from qiskit.quantum_info import Statevector


def probabilities(entry):
    """Of each string, with bit 0 on the right. Idle qubits of a chip are left out."""
    used = sorted({int(q) for q in re.findall(r" q\[(\d+)\]", entry["text"].split("creg")[1])})
    head, gates = entry["text"].split("creg")
    gates = re.sub(r" q\[(\d+)\]", lambda m: f" q[{used.index(int(m[1]))}]", gates)
    circuit = qasm2.loads(re.sub(r"q\[\d+\]", f"q[{len(used)}]", head) + "creg" + gates)
    read = [circuit.find_bit(op.qubits[0]).index for op in circuit.data if op.name == "measure"]
    return Statevector(circuit.remove_final_measurements(inplace=False)).probabilities(read)


def execute(run, *options, seed=0, shots=lambda entry: entry["shots"]):
    rng, counts = np.random.default_rng(seed), {}
    for entry in export(run, "--format", "qasm2", *options):
        drawn = rng.multinomial(shots(entry), probabilities(entry))
        counts[entry["name"]] = {f"{k:0{entry['bits']}b}": int(n) for k, n in enumerate(drawn) if n}
    return counts


def give(run, content, *options, name="counts.json", status=0):
    path = run.parent / name
    content = content if isinstance(content, str | bytes) else json.dumps(content)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return quark("import", run, path, *options, status=status)


def mirrored(counts):
    return {name: {bits[::-1]: n for bits, n in table.items()} for name, table in counts.items()}


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    run = plan(tmp_path_factory.mktemp("planned"), LADDER, "--shots", 2000)
    return run, execute(run)


@pytest.fixture
def run(planned, tmp_path):
    return shutil.copy(planned[0], tmp_path / "lab.run")


@pytest.fixture
def counts(planned):
    return json.loads(json.dumps(planned[1]))


def test_a_run_is_usable_as_its_counts_come(run, counts):
    assert "quark export" in quark("status", run, status=3).stdout
    assert "quark import" in quark("resume", run, status=3).stderr
    assert "quark export" in quark("features", run, status=3).stderr
    assert "did not send" in quark("cancel", run, status=2).stderr
    *most, last = counts
    assert (
        quark_json("import", run, "-", stdin=json.dumps({n: counts[n] for n in most}))["missing"]
        == 1
    )
    assert len(features(run)) == 1
    folder = run.with_suffix(".circuits")
    folder.mkdir()
    for name in f"{most[0]}.qasm", "notes.qasm":
        (folder / name).write_text("")
    assert [entry["name"] for entry in export(run)] == [last]
    assert {p.name for p in folder.iterdir()} == {"circuits.json", f"{last}.qasm", "notes.qasm"}
    give(run, counts)
    assert quark_json("status", run)["finished"]
    assert export(run) == []
    assert_within_shot_noise(run, LADDER)
    before = run.read_bytes()
    assert "Unchanged" in give(run, counts).stdout
    assert run.read_bytes() == before


@pytest.mark.parametrize("options", [[], ["--device", "builtin:forte", "--tiles", 2]])
def test_the_first_circuits_make_whole_windows_that_can_be_mitigated(options, tmp_path):
    run = plan(tmp_path, mixture(tmp_path), "--shots", 300, "--calibrate", *options, last=6)
    names = [entry["name"] for entry in export(run)]
    assert names == sorted(names)
    give(run, execute(run, "--limit", len(names) // 2 + 1))
    assert len(features(run)) >= 2
    report = " ".join(quark("compare", run, "--mitigate", "readout").stdout.split())
    assert "from calibration circuits" in report


def each(counts, change):
    return {name: change(table) for name, table in counts.items()}


def keyed(counts, spell):
    return each(counts, lambda table: {spell(bits): n for bits, n in table.items()})


def rows(counts, form):
    return "".join(
        form.format(name=name, bits=bits, n=n, p=n / 500)
        for name, table in counts.items()
        for bits, n in table.items()
    )


def shots(table):
    return list(Counter(table).elements())


def records(counts, count="count"):
    """With the circuits' rows among each other."""
    table = [{"name": n, "bitstring": b, count: t[b]} for n, t in counts.items() for b in t]
    return sorted(table, key=lambda record: record["bitstring"])


FORMS = {
    "binary numbers": lambda c: keyed(c, lambda b: bin(int(b, 2))),
    "freq": lambda c: "name,bitstring,freq\n" + rows(c, "{name},{bits},{n}\n"),
    "rows as records": records,
    "rows as lines": lambda c: "\n".join(map(json.dumps, records(c, "freq"))),
    "records by name": lambda c: each(c, lambda t: [{"outcome": b, "n": t[b]} for b in t]),
    "records of shots": lambda c: [{"circuit": n, "bits": b} for n in c for b in shots(c[n])],
    "hexadecimal": lambda c: keyed(c, lambda b: hex(int(b, 2))),
    "decimal": lambda c: keyed(c, lambda b: str(int(b, 2))),
    "registers": lambda c: keyed(c, lambda b: f"{b[0]} {b[1:]}"),
    "kets": lambda c: keyed(c, lambda b: f"|{b}>"),
    "floats": lambda c: each(c, lambda t: {b: float(n) for b, n in t.items()}),
    "pairs": lambda c: each(c, lambda t: list(t.items())),
    "shots": lambda c: each(c, shots),
    "numbers": lambda c: each(c, lambda t: [int(b, 2) for b in shots(t)]),
    "lists": lambda c: each(c, lambda t: [[int(x) for x in b[::-1]] for b in shots(t)]),
    "files": lambda c: {f"circuits/{name}.qasm": table for name, table in c.items()},
    "by register": lambda c: each(c, lambda t: {"c": t}),
    "wrapped": lambda c: {"backend": "ours", "counts": c},
    "records": lambda c: {
        "circuits": [{"name": n, "shots": 500, "counts": t} for n, t in c.items()]
    },
    "lines": lambda c: "\n".join(json.dumps({"name": n, "counts": t}) for n, t in c.items()),
    "probabilities": lambda c: each(
        c, lambda t: {"shots": 500, "probabilities": {b: n / 500 for b, n in t.items()}}
    ),
    "ibm": lambda c: each(
        c, lambda t: {"data": {"c": {"samples": [hex(int(b, 2)) for b in shots(t)], "num_bits": 3}}}
    ),
    "gzip": lambda c: gzip.compress(json.dumps(c).encode()),
    "utf-16": lambda c: json.dumps(c).encode("utf-16"),
    "csv": lambda c: "name,bitstring,count\n" + rows(c, "{name},{bits},{n}\n"),
    "bare csv": lambda c: rows(c, "{name} {bits} {n}\n"),
    "spreadsheet": lambda c: (
        "\ufeffCounts of Monday;;\r\n\r\nCount;Circuit;Outcome\r\n"
        + rows(c, '{n};{name};="{bits}"\r\n')
    ),
    "csv of probabilities": lambda c: (
        "name;state;probability;shots\n" + rows(c, "{name};{bits};{p};500\n").replace(".", ",")
    ),
    "csv of shots": lambda c: (
        "name,bits\n" + "".join(f"{n},{b}\n" for n, t in c.items() for b in shots(t))
    ),
    "pandas": lambda c: pd.DataFrame(c).to_csv(),
    "pandas, turned": lambda c: pd.DataFrame(c).T.to_csv(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_counts(form, run, counts):
    assert "warning" not in give(run, FORMS[form](counts)).stderr
    assert "Imported" not in give(run, counts).stdout


@pytest.mark.parametrize(
    "form",
    [
        lambda c: "name,bitstring,tally\n" + rows(c, "{name},{bits},{n}\n"),
        lambda c: "name,bitstring,shots,tally\n" + rows(c, "{name},{bits},500,{n}\n"),
        lambda c: "n,name,bitstring,tally\n" + rows(c, "3,{name},{bits},{n}\n"),
        lambda c: (
            "name,c_0,c_1,c_2,tally\n" + rows(c, "{name},{bits[2]},{bits[1]},{bits[0]},{n}\n")
        ),
        lambda c: records(c, "tally"),
        lambda c: each(c, lambda t: {"samples": list(t), "tally": list(t.values())}),
    ],
)
def test_a_column_that_may_hold_counts_is_named_in_a_refusal(form, run, counts):
    assert '"tally"' in give(run, form(counts), status=2).stderr


@pytest.mark.parametrize(
    ("form", "words"),
    [
        (lambda c: "n,name,bits,count\n" + rows(c, "3,{name},{bits},{n}\n"), "not read: n\n"),
        (lambda c: pd.DataFrame(records(c)).assign(lab="A").to_csv(), "number 1, lab"),
        (lambda c: [record | {"p": 0.1} for record in records(c)], "not read: p\n"),
        (lambda c: "id,word,tally\n" + rows(c, "{name},{bits},{n}\n"), "names on line 1"),
    ],
)
def test_no_column_is_passed_over_in_silence(form, words, run, counts):
    assert words in give(run, form(counts)).stderr
    assert "Imported" not in give(run, counts).stdout


def test_probabilities_need_their_shots(run, counts):
    shares = each(counts, lambda table: {bits: n / 500 for bits, n in table.items()})
    shares[next(iter(shares))] = {"101": 1.0}
    counts[next(iter(counts))] = {"101": 500}
    assert "--shots" in give(run, shares, status=2).stderr
    manifest = run.with_suffix(".circuits") / "circuits.json"
    export(run)
    assert "rounded" in give(run, shares, "--shots", 77).stderr
    quark("import", run, "--undo", "last")
    give(run, shares, "--manifest", manifest)
    assert "Imported" not in give(run, shares, "--shots", 500).stdout
    assert "Imported" not in give(run, counts).stdout


def test_a_certain_outcome_alone_in_its_file_has_all_its_shots(run, counts):
    first, second, third, *_ = counts
    assert "with 500 shots" in give(run, {first: {"101": 1.0}}, "--shots", 500).stdout
    single = {second: {"101": 1}, third: {"101": 3}}
    assert "with 4 shots" in give(run, single, "--shots", 500).stdout


def test_results_without_names_do_not_pass_for_those_of_the_next_export(run, counts):
    manifest = "--manifest", run.with_suffix(".circuits") / "circuits.json"
    tables = list(counts.values())
    export(run, "--limit", 8)
    give(run, tables[:8], *manifest)
    assert "Imported" not in give(run, tables[:8], *manifest).stdout
    export(run, "--limit", 8)
    assert "import 1 gave" in give(run, tables[:8], *manifest, status=2).stderr
    give(run, tables[8:], *manifest)
    assert "Imported" not in give(run, counts).stdout


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"0101": 3}, "4 bits, and the circuit has a width of 3"),
        ({"11": 3}, "leading zeros"),
        ({"0x8": 3}, "width of 3"),
        ({"header": {"memory_slots": 2}, "data": {"counts": {"0x1": 3}}}, "has 2 bits"),
        ({"data": {"c": {"samples": ["0x1"], "num_bits": 6}}}, "has 6 bits"),
        ({"010": -3}, "negative"),
        ({"012": 3}, "not an outcome"),
        ({"abc": 3}, "not an outcome"),
        ({"010": "many"}, "not a number"),
        ({"010": 2.5, "011": 4}, "neither whole counts nor probabilities"),
        ({"010": 1e30}, "limit"),
        ({"010": 4e9, "011": 4e9}, "limit"),
        ({"010": 1, "0 10": 2}, "conflict"),
        (12, "single value"),
    ],
)
def test_bad_counts_are_named_and_nothing_is_stored(table, words, run, counts):
    last = list(counts)[-1]
    before = run.read_bytes()
    message = give(run, {**counts, last: table}, status=2).stderr
    assert words in message
    assert last in message
    assert "counts.json" in message
    assert run.read_bytes() == before


def test_bad_files_are_named_and_nothing_is_stored(run, counts, tmp_path):
    first = next(iter(counts))
    good = tmp_path / "good.json"
    good.write_text(json.dumps(counts))
    other = plan(tmp_path, LADDER, "--shots", 2000, "--seed", 1, name="other.run")
    before = run.read_bytes()
    for content, words in [
        ({"circuit-7": {"010": 1}}, '"circuit-7" is unknown'),
        ({first.replace("_000001", "_000099"): {"010": 1}}, "only 16 circuits"),
        ({export(other)[0]["name"]: {"010": 1}}, "another run"),
        ({first: {"010": 1}}, "conflict"),
        ({first + "0": {"010": 1}}, "is unknown"),
        ([{"name": "mine", "counts": {"010": 1}}], 'unknown name "mine"'),
        ([{"010": 1}], "--manifest"),
        (json.dumps(counts)[:-9], "ends too early"),
        (str(counts), "double quotes"),
        (f"name,bits,count\n{first},010,1\nmine,010,1\n", 'line 3: the name "mine"'),
        (f'name,bits,count\n{first},010,"1,000"\n', "line 2"),
        ("", "empty"),
        (LADDER.read_text(), "a model"),
        (b"\x80\x04\x95", "pickle"),
    ]:
        bad = tmp_path / "bad.json"
        text = content if isinstance(content, str | bytes) else json.dumps(content)
        bad.write_bytes(text if isinstance(text, bytes) else text.encode())
        message = quark("import", run, good, bad, status=2).stderr
        assert words in message
        assert "bad.json" in message
        assert run.read_bytes() == before
    export(run)
    manifest = run.with_suffix(".circuits") / "circuits.json"
    assert "no counts" in quark("import", run, manifest, status=2).stderr
    assert "lists 16" in give(run, [{"010": 1}] * 3, "--manifest", manifest, status=2).stderr
    assert "another folder" in quark("export", other, "-o", manifest.parent, status=2).stderr
    assert quark_json("import", run, manifest, good)["finished"]


def test_only_an_external_run_gives_circuits_and_takes_counts(counts, tmp_path):
    run = tmp_path / "sim.run"
    quark("run", LADDER, SERIES, "--backend", "sim", "--last", 1, "-o", run)
    assert quark_json("export", run, "-o", tmp_path)["kind"] == "supplement"
    assert "--backend external" in give(run, counts, status=2).stderr


def test_reversed_bits_are_pointed_out_and_can_be_taken_back(run, counts):
    warning = give(run, mirrored(counts)).stderr
    assert "--bit-order left" in warning
    assert np.abs(z_scores(run, LADDER)[0]).max() > 10
    conflict = give(run, mirrored(counts), "--bit-order", "left", status=2).stderr
    assert "the other --bit-order" in conflict
    assert quark_json(*re.search(r"`quark (.*?)`", warning)[1].split())["missing"] == len(counts)
    assert "no import" in quark("import", run, "--undo", "last", status=2).stderr
    assert "--bit-order right" in give(run, counts, "--bit-order", "left").stderr
    quark("import", run, "--undo", "all")
    assert "warning" not in give(run, mirrored(counts), "--bit-order", "left").stderr
    assert_within_shot_noise(run, LADDER)


def test_reversed_bits_show_in_circuits_of_a_single_shot(tmp_path):
    header, *lines = SERIES.read_text().splitlines()
    series, run = tmp_path / "long.csv", tmp_path / "lab.run"
    series.write_text("\n".join([header, *lines * 20]))
    quark("run", LADDER, series, "--backend", "external", "--shots", 4, "--last", 80, "-o", run)
    counts = execute(run)
    assert {sum(table.values()) for table in counts.values()} == {1}
    assert "--bit-order left" in give(run, mirrored(counts)).stderr
    quark("import", run, "--undo", "last")
    assert "warning" not in give(run, counts).stderr


def test_an_earlier_import_is_taken_back_alone(run, counts):
    names = list(counts)
    give(run, {name: counts[name] for name in names[:5]})
    give(run, counts)
    expected = features(run)
    assert quark_json("import", run, "--undo", 1)["taken_back"] == 5
    assert "already" in quark("import", run, "--undo", 1, status=2).stderr
    assert [entry["name"] for entry in export(run)] == names[:5]
    give(run, counts)
    assert np.array_equal(features(run), expected)


def test_counts_of_other_circuits_are_pointed_out(run, counts):
    noise = each(counts, lambda _: {f"{k:03b}": 60 for k in range(8)})
    assert "wrong names" in give(run, noise).stderr


def test_tiles_on_a_chip_are_read_from_the_qubits_that_the_simulator_uses(tmp_path):
    options = "--shots", 2000, "--device", "builtin:heron", "--tiles", 3, "--last", 2
    run = plan(tmp_path, LADDER, *options[:-2])
    counts = execute(run)
    assert "--bit-order left" in give(run, mirrored(counts)).stderr
    quark("import", run, "--undo", "last")
    assert "warning" not in give(run, counts).stderr
    assert_within_shot_noise(run, LADDER)
    quark("run", LADDER, SERIES, "--backend", "sim", *options, "-o", tmp_path / "sim.run")
    parts = []
    for path in run, tmp_path / "sim.run":
        with closing(sqlite3.connect(path)) as file:
            parts.append(file.execute("SELECT content FROM parts WHERE name = 'qubits'").fetchall())
    assert parts[0] == parts[1] != []


def test_a_runner_s_least_and_most_shots(run):
    assert (
        "above"
        in quark(
            "export", run, "-o", run.parent, "--min-shots", 9, "--max-shots", 5, status=2
        ).stderr
    )
    assert {entry["shots"] for entry in export(run, "--min-shots", 600)} == {600}
    assert [entry["shots"] for entry in export(run, "--max-shots", 200, "--limit", 3)] == [
        167,
        167,
        166,
    ]
    counts = execute(run, "--max-shots", 200)
    first = next(iter(counts))
    assert quark_json("import", run, "-", stdin=json.dumps({first: counts[first]}))["missing"] == 16
    assert "--max-shots" in give(run, {first.removesuffix("_1of3"): {"010": 5}}, status=2).stderr
    assert [entry["name"] for entry in export(run)][:2] == list(counts)[1:3]
    give(run, counts)
    whole = shutil.copy(run, run.with_name("whole.run"))
    quark("import", whole, "--undo", "all")
    sums = {}
    for name, table in counts.items():
        sums.setdefault(name.rpartition("_")[0], Counter()).update(table)
    give(whole, sums)
    assert np.array_equal(features(run), features(whole))


@pytest.mark.parametrize("options", [["--measure", "shadows"], ["--circuits", 9]])
def test_shots_that_depend_on_depth_bias_nothing(options, tmp_path):
    """Pooling the shots would give the deep circuits 30 times their weight."""
    model = mixture(tmp_path)
    run = plan(tmp_path, model, "--shots", 300, *options, last=6)

    def uneven(entry):
        return entry["shots"] * (30 if entry["text"].count("ry(") > 6 else 1)

    assert "more in" in give(run, execute(run, shots=uneven)).stdout
    z, errors = z_scores(run, model, last=6)
    # The mean of z^2 over 216 features, correlated in groups of about four, is 1 +- 0.2.
    assert 0.4 < np.mean(z**2) < 1.6
    assert np.sqrt(np.mean(errors**2)) < 0.25


def test_a_drawn_circuit_keeps_its_planned_weight(tmp_path):
    """Counts in the exact proportions leave no shot noise, so how many they are must not matter."""
    run = plan(tmp_path, mixture(tmp_path), "--shots", 300, "--circuits", 9)
    entries, results = export(run, "--format", "qasm2"), []
    for factor in 1, 30:
        counts = {}
        for entry in entries:
            total = 1e5 * entry["shots"] * (factor if entry["text"].count("ry(") > 6 else 1)
            shares = enumerate(probabilities(entry))
            counts[entry["name"]] = {f"{k:03b}": round(total * p) for k, p in shares}
        give(run, counts)
        results.append(features(run))
        quark("import", run, "--undo", "last")
    assert results[1] == pytest.approx(results[0], abs=1e-5)


def test_standard_errors_follow_the_shots_that_came(run, counts):
    more = shutil.copy(run, run.with_name("more.run"))
    give(more, execute(more, shots=lambda entry: 16 * entry["shots"]))
    give(run, counts)
    assert_within_shot_noise(more, LADDER)
    assert z_scores(run, LADDER)[1].mean() / z_scores(more, LADDER)[1].mean() == pytest.approx(
        4, rel=0.05
    )


@pytest.mark.parametrize(
    ("options", "words", "simulated"),
    [
        ([], "imported", None),
        (
            ["--source", "hardware", "--source-name", "Garnet"],
            "imported from Garnet (hardware)",
            False,
        ),
        (["--source", "simulator"], "imported from a simulator", True),
    ],
)
def test_reports_say_only_what_they_were_told(options, words, simulated, tmp_path):
    series, model, run = (tmp_path / name for name in ("mg.csv", "mg.json", "mg.run"))
    quark("generate", "mackey-glass", "--rows", 80, "-o", series)
    quark(
        "fit", series, "--qubits", 2, "--reservoirs", 1, "--window", 2, "--shots", 90, "-o", model
    )
    quark("run", model, series, "--backend", "external", "--circuits", 1, "--calibrate", "-o", run)
    give(run, execute(run), *options)
    page = tmp_path / "page.html"
    for command in ["status"], ["compare", "--mitigate", "all"], ["fit"]:
        report = ["--report", page] if command != ["status"] else []
        texts = [quark(*command, run, *report).stdout, *([page.read_text()] if report else [])]
        assert quark_json(*command, run)["simulated"] is simulated
        for text in texts:
            assert words in " ".join(text.split())
            assert simulated or not re.search("[Ss]imulated", text)
            assert "measured on" not in text
            assert simulated is not None or "hardware" not in text


@pytest.mark.parametrize(
    ("device", "words"),
    [
        ('{"links": [[0, 0]]}', "entry 1"),
        ('{"links": []}', "no links"),
        ('{"links": "all"}', '"qubits"'),
        ("[[0, 1], [2, 3]]", "no connected group of 3"),
    ],
)
def test_bad_links_are_refused(device, words, tmp_path):
    (tmp_path / "device.json").write_text(device)
    options = (
        "--backend",
        "external",
        "--device",
        tmp_path / "device.json",
        "-o",
        tmp_path / "x.run",
    )
    assert words in quark("run", LADDER, SERIES, *options, status=2).stderr


def test_links_as_braket_lists_them(tmp_path):
    (tmp_path / "device.json").write_text('{"links": {"7": ["2", "11"], "2": ["7"], "11": []}}')
    run = plan(tmp_path, LADDER, "--shots", 2000, "--device", tmp_path / "device.json")
    assert export(run)[0]["qubits"] == [2, 7, 11]
    give(run, execute(run))
    assert_within_shot_noise(run, LADDER)
    assert "no readout error to undo" in quark("features", run, "--mitigate", "readout").stderr
