"""Steps that reset or measure: their golden features, their shots, and fitting them."""

import json

import numpy as np
import pytest
from harness import GOLDEN, columns, features, quark, quark_json

HEADER = 'OPENQASM 3.0;\ninclude "stdgates.inc";\ninput float x0;\nqubit[2] q;\nbit[1] c;\n'
TASK = ["--target", "y", "--inputs", "u", "--horizon", 0, "--no-baselines"]


def golden(name):
    return GOLDEN / f"{name}.model.json", GOLDEN / f"{name}.series.csv"


def leaky_step(folder, coupling):
    """Qubit 1 remembers, and leaks into qubit 0 at a rate that the coupling sets."""
    path = folder / "leaky.qasm"
    gates = f"ry(x0 / 4) q[1];\ncry({coupling}) q[1], q[0];\ncx q[0], q[1];\nh q[0];\n"
    path.write_text(HEADER + gates + "c[0] = measure q[0];\nreset q[0];\n")
    return path


@pytest.fixture(scope="module")
def narma(tmp_path_factory):
    path = tmp_path_factory.mktemp("narma") / "narma2.csv"
    quark("generate", "narma2", "--rows", 400, "-o", path)
    return path


@pytest.mark.parametrize("name", ["qiskit", "input-qubit", "recurrent"])
def test_golden_features(name):
    expected = columns((GOLDEN / f"{name}.features.csv").read_text())
    found = columns(quark("features", *golden(name)).stdout)
    assert list(found) == list(expected)
    np.testing.assert_allclose(list(found.values()), list(expected.values()), atol=1e-10, rtol=0)


@pytest.mark.parametrize(("name", "circuits"), [("input-qubit", 4), ("recurrent", 2)])
def test_shots_have_the_exact_mean_and_the_binomial_variance(name, circuits):
    shots = 20000
    exact = features(*golden(name))
    errors = features(*golden(name), "--window-shots", shots * circuits) - exact
    scores = errors / np.sqrt((1 - exact**2) / shots)
    assert np.abs(scores).max() < 5
    # The features of one circuit are correlated, so only it counts as a sample.
    assert abs(np.mean(scores**2) - 1) < 4 * np.sqrt(2 / (len(exact) * circuits))


@pytest.mark.parametrize("measure", ["planned", "shadows"])
def test_a_mixture_of_mixed_states_is_sampled(tmp_path, measure):
    model, series = golden("input-qubit")
    members = json.loads(model.read_text())
    members = {k: v for k, v in members.items() if k not in ("memory", "depths", "settings")}
    members["reservoirs"][0]["lambda"] = 0.7
    (tmp_path / "mixture.json").write_text(json.dumps(members))
    files, shots = [tmp_path / "mixture.json", series], 200000
    errors = features(*files, "--shots", shots, "--measure", measure) - features(*files)
    # A pair is read by one shot in nine, and a median of means has pi / 2 times the variance.
    assert np.abs(errors).max() < 5 * np.sqrt(9 * np.pi / 2 / shots)


def test_a_recurrent_fit_learns_and_its_model_reads_back(tmp_path, narma):
    model = tmp_path / "model.json"
    design = ["--memory", "recurrent", "--qubits", 4, "--patch", 1, "--window-shots", 3000]
    fit = quark_json("fit", narma, *TASK, *design, "--encoding", "trained", "-o", model)
    assert fit["scores"]["reservoir"]["nmse"] < 0.15
    members = json.loads(model.read_text())
    assert (members["memory"], members["version"]) == ("recurrent", 3)
    assert "depths" not in members
    names = list(columns(quark("features", model, narma).stdout))
    assert names == ["row", "r0_c0", "r0_c1", "r0_c0c1"]


def test_with_no_projection_the_data_inputs_set_the_patch(tmp_path, narma):
    step, model = tmp_path / "two.qasm", tmp_path / "model.json"
    step.write_text(HEADER + "input float x1;\nry(x0) q[0];\nry(x1) q[1];\ncx q[0], q[1];\n")
    fit = quark_json("fit", narma, *TASK, "--step", step, "--projection", "none", "-o", model)
    assert json.loads(model.read_text())["patch"] == 2
    assert fit["scores"]["reservoir"]["nmse"] < 0.5


def test_the_window_grows_until_the_reservoir_forgets(tmp_path, narma):
    model = tmp_path / "model.json"
    fit = ["fit", narma, *TASK, "--step", leaky_step(tmp_path, 0.7), "--gain", 1, "--patch", 1]
    fit += ["--window-shots", 10000, "-o", model]
    assert "does not forget" not in quark(*fit).stderr
    window = json.loads(model.read_text())["window"]
    assert window > 25
    assert "does not forget within its window of 8 rows" in quark(*fit, "--window", 8).stderr


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--step", "exchange", "--memory", "ladder"], "leave out --memory ladder"),
        (["--memory", "recurrent", "--depths", 2], "leave out --depths"),
        (["--memory", "recurrent", "--lambda", 0.5], "leave out --lambda"),
        (["--memory", "recurrent", "--step", "ising"], "this step has none"),
        (["--memory", "recurrent", "--qubits", 24], "fewer qubits"),
        (["--memory", "recurrent", "--qubits", 40], "fewer qubits"),
    ],
)
def test_what_a_recurrent_step_cannot_do_is_refused(tmp_path, narma, options, words):
    assert words in quark("fit", narma, *TASK, *options, "-o", tmp_path / "m", status=2).stderr
