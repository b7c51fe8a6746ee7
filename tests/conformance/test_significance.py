"""A comparison marks, ranks and concludes only what its counts show."""

import json
import re

import pytest
from harness import GOLDEN, quark, quark_json
from measuring import Bench

TILES, QUBITS = 8, 3
GREY = "#dddddd"
KINDS = ["by_reservoir", "by_weight", "by_depth", "by_tile", "by_qubit", "by_observable"]


def separate_lines(path, misread=None):
    """Lines with no link between them, so the tiles are known. Faultless but for `misread`."""
    count = TILES * QUBITS
    links = [[q, q + 1] for q in range(count) if (q + 1) % QUBITS]
    configuration = {
        "backend_name": "lines",
        "n_qubits": count,
        "basis_gates": ["cz", "rz", "sx", "x"],
        "coupling_map": links + [link[::-1] for link in links],
    }
    errors = [(misread or {}).get(q, 0) for q in range(count)]
    properties = {"qubits": [[{"name": "readout_error", "value": error}] for error in errors]}
    path.write_text(json.dumps({"configuration": configuration, "properties": properties}))
    return path


def compare(run, *options):
    page = run.with_suffix(".html")
    return quark_json("compare", run, "--report", page, *options), page.read_text()


def coloured_qubits(page):
    drawn = re.findall(r'<circle [^>]*fill="(#\w+)"/><text[^>]*>(\d+)<', page)
    assert len(drawn) == TILES * QUBITS
    return sorted(int(qubit) for fill, qubit in drawn if fill != GREY)


def coloured_observables(page):
    cells = re.findall(r'<rect [^>]*fill="(#\w+)"><title>', page)
    assert cells
    return sum(fill != GREY for fill in cells)


def test_a_faultless_device_gives_blank_maps(tmp_path):
    """At a level of 1%, more than 2 of 40 runs are marked with probability 0.008."""
    bench, device = Bench(tmp_path), separate_lines(tmp_path / "device.json")
    marked = 0
    for seed in range(40):
        run = bench.run(f"{seed}.run", 10, "--shots", 100, "--device", device, "--seed", seed)
        found, page = compare(run)
        parts = [part for kind in KINDS for part in found[kind] if part["significant"]]
        marked += bool(parts or coloured_qubits(page) or coloured_observables(page))
        assert not found["consistent"] or not parts
    assert marked <= 2
    text = quark("compare", run).stdout
    assert f"none of the {TILES} tiles" in text and not re.search(r"^  (tile|qubit) \d", text, re.M)


@pytest.mark.parametrize(("seed", "bad"), [(1, [3, 4, 5]), (2, [15, 16, 17]), (3, [21, 22, 23])])
def test_a_planted_tile_is_the_only_one_marked(tmp_path, seed, bad):
    device = separate_lines(tmp_path / "device.json", dict.fromkeys(bad, 0.04))
    run = Bench(tmp_path).run("a.run", 30, "--shots", 600, "--device", device, "--seed", seed)
    found, page = compare(run)
    (tile,) = [tile for tile in found["by_tile"] if tile["significant"]]
    assert tile["qubits"] == coloured_qubits(page) == bad
    # A qubit's expectation keeps 0.92, and a pair's its square.
    margin = 4 * tile["shrinkage_error"]
    assert 0.92**2 - margin < tile["shrinkage"] < 0.92 + margin
    assert not found["consistent"] and found["conclusive"]
    listed = re.findall(r"^  tile (\d+)", quark("compare", run).stdout, re.M)
    assert listed == [str(tile["index"])]


def test_a_small_run_says_how_large_it_must_be(tmp_path):
    bench, noise = Bench(tmp_path), ["--device", "builtin:heron", "--tiles", 4, "--shots", 100]
    small = bench.run("small.run", 2, *noise)
    found, page = compare(small)
    assert found["consistent"] and not found["conclusive"]
    assert "too small to tell" in found["verdict"] and 'class="verdict open"' in page
    assert f"about {found['windows_needed']} windows" in found["verdict"]
    assert "four times the shots" not in quark("compare", small).stdout

    large, _ = compare(bench.run("large.run", found["windows_needed"], *noise))
    assert large["conclusive"] and not large["consistent"] and large["windows_needed"] is None
    clean, _ = compare(bench.run("clean.run", found["windows_needed"], "--shots", 100))
    assert clean["conclusive"] and clean["consistent"]


def test_a_slope_that_is_all_noise_is_not_printed(tmp_path):
    bench = Bench(tmp_path)
    model = json.loads(bench.model.read_text())
    model["projection"] = [[0.002 * value for value in row] for row in model["projection"]]
    bench.model.write_text(json.dumps(model))
    run = bench.run("a.run", 20, "--shots", 300)
    found, page = compare(run)
    assert found["shrinkage_error"] > 0.5 and found["detectable_loss"] < 0.1
    assert not found["conclusive"] and "depend on the input" in found["verdict"]
    assert re.search(r"^  all .* too noisy$", quark("compare", run).stdout, re.M)
    assert "too noisy to tell" in page


def test_the_verdict_leads_with_its_evidence(tmp_path):
    """A loss of 2% a qubit is plain in so many windows, and leaves the RMSE as it was."""
    device = separate_lines(tmp_path / "device.json", dict.fromkeys(range(TILES * QUBITS), 0.01))
    run = Bench(tmp_path).run("a.run", 200, "--shots", 200, "--device", device)
    found, _ = compare(run)
    assert found["rmse"] == pytest.approx(found["expected_rmse"], rel=0.03)
    loss = float(re.search(r"features: its expectation values are (.*?)% too", found["verdict"])[1])
    margin = 400 * found["signal_loss_error"]
    assert 2 - margin < loss < 4 + margin
    text = " ".join(quark("compare", run).stdout.split())
    assert "systematic" in text and "times the shots" not in text

    mitigated, page = compare(run, "--mitigate", "readout")
    assert mitigated["consistent"] and mitigated["mitigation_raised_error"]
    for key in "verdict", "consistent", "p_value", "rmse":
        assert mitigated["unmitigated"][key] == found[key]
    text = " ".join(quark("compare", run, "--mitigate", "readout").stdout.split())
    for shown in text, page:
        assert found["verdict"] in shown and "Mitigation raised the RMSE" in shown


def test_a_ladders_depths_are_judged_apart(tmp_path):
    run = tmp_path / "a.run"
    inputs = [GOLDEN / "ladder.model.json", GOLDEN / "ladder.series.csv"]
    options = ["--backend", "sim", "--device", "builtin:forte", "--window-shots", 200_000]
    quark("run", *inputs, *options, "-o", run)
    found, page = compare(run)
    assert all(depth["significant"] for depth in found["by_depth"])
    assert found["by_depth"][0]["shrinkage"] > found["by_depth"][-1]["shrinkage"]
    for depth in found["by_depth"]:
        assert f"Reservoir 0, depth {depth['index']}<" in page
