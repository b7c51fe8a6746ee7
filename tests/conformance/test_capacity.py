"""Capacities, against reservoirs whose answers are known, and against least squares in NumPy."""

import itertools
import json

import numpy as np
import pytest
from harness import GOLDEN, columns, features, quark, quark_json
from numpy.polynomial.legendre import Legendre


def hand_written(folder, body, taps, qubits, locality=1):
    """One step over `taps` rows, read in Z. x0 is the oldest row."""
    inputs = "".join(f"input float x{j};\n" for j in range(taps))
    members = {
        "format": "quark-model",
        "version": 3,
        "window": taps,
        "locality": locality,
        "step": f'OPENQASM 3.0;\ninclude "stdgates.inc";\n{inputs}qubit[{qubits}] q;\n{body}',
        "memory": "ladder",
        "patch": taps,
        "depths": [1],
        "settings": ["Z" * qubits],
        "reservoirs": [{}],
    }
    (folder / "model.json").write_text(json.dumps(members))
    return folder / "model.json"


def delay_line(folder, taps, delays, more="", locality=1):
    """<Z> of qubit j is the input at delays[j]."""
    body = "".join(f"ry(arccos(x{taps - 1 - d})) q[{j}];\n" for j, d in enumerate(delays))
    return hand_written(folder, body + more, taps, len(delays), locality)


def test_a_delay_line_has_one_for_each_tap(tmp_path):
    found = quark_json("capacity", delay_line(tmp_path, 6, [0, 1, 4]), "--rows", 2000)
    assert found["by_delay"] == pytest.approx([1, 1, 0, 0, 1, 0], abs=1e-5)
    assert [found[k] for k in ("features", "memory", "parity", "total")] == pytest.approx(
        [3, 3, 0, 3], abs=1e-5
    )


def test_couplings_make_products_that_the_uncoupled_step_lacks(tmp_path):
    model = delay_line(tmp_path, 4, [0, 1, 2], "cx q[0], q[1];\ncx q[1], q[2];\n")
    found = quark_json("capacity", model, "--rows", 2000)
    assert found["by_degree"] == pytest.approx([1, 1, 1], abs=1e-4)
    assert found["parity"] == pytest.approx(2, abs=1e-5)
    assert found["uncoupled"]["by_degree"] == pytest.approx([3], abs=1e-5)
    assert found["uncoupled"]["parity"] == 0


def test_shot_noise_takes_its_share(tmp_path):
    """The mean of s shots has the variance (1 - u^2) / s, so a tap keeps s / (s + 2)."""
    rows, shots = 4000, 3
    model = delay_line(tmp_path, 3, [0, 2])
    found = quark_json("capacity", model, "--rows", rows, "--window-shots", shots)
    kept = shots / (shots + 2)
    deviation = 2 * np.sqrt(kept) * (1 - kept) / np.sqrt(rows)
    assert found["by_delay"] == pytest.approx([kept, 0, kept], abs=4 * deviation)
    assert found["total"] == found["memory"]


def test_degrees_against_least_squares(tmp_path):
    body = "ry(2 * x2 + x0) q[0];\nry(1 + x1) q[1];\ncrx(2) q[0], q[1];\n"
    model, rows = hand_written(tmp_path, body, 3, 2, locality=2), 20000
    u = np.random.default_rng(3).uniform(-1, 1, rows + 2)
    np.savetxt(tmp_path / "u.csv", u)
    table = np.column_stack([np.ones(rows), features(model, tmp_path / "u.csv")])
    expected = np.zeros(4)
    for powers in itertools.product(range(5), repeat=3):
        if 1 <= sum(powers) <= 4:
            target = np.prod([Legendre.basis(p)(u[k : rows + k]) for k, p in enumerate(powers)], 0)
            expected[sum(powers) - 1] += (
                1 - np.linalg.lstsq(table, target)[1][0] / rows / target.var()
            )
    found = quark_json("capacity", model, "--rows", rows)
    # A capacity c has the variance 4 c (1 - c)^2 / rows; both sides have it.
    assert found["by_degree"][:4] == pytest.approx(expected, abs=4 * np.sqrt(2 * 4 * 2 / rows))
    assert 2.9 < found["total"] <= 3


@pytest.mark.parametrize("kind", ["uniform", "parity", "narma2"])
def test_a_run_on_random_input(tmp_path, kind):
    model = delay_line(tmp_path, 3, [0, 1], "cx q[0], q[1];\n")
    u = columns(quark("generate", kind, "--rows", 600).stdout)["u"]
    np.savetxt(tmp_path / "u.csv", 4 * u - 1 if kind == "narma2" else u)
    run = tmp_path / "a.run"
    quark("run", model, tmp_path / "u.csv", "--backend", "sim", "--shots", 2000, "-o", run)
    found = quark_json("capacity", run)
    assert found["by_delay"] == pytest.approx([1, 0, 0], abs=0.01)
    assert found["uncoupled"]["memory"] == pytest.approx(2, abs=0.01)
    assert "simulated" in found["uncoupled"]["source"]
    known, unknown = ("parity", "total") if kind == "parity" else ("total", "parity")
    assert found[known] == pytest.approx(1 if kind == "parity" else 2, abs=0.02)
    assert found[unknown] is None


def test_a_run_on_other_data_is_refused(tmp_path):
    model, run = delay_line(tmp_path, 3, [0, 1]), tmp_path / "a.run"
    np.savetxt(tmp_path / "u.csv", (0.011 * np.arange(600)) % 2 - 1)
    quark("run", model, tmp_path / "u.csv", "--backend", "sim", "--shots", 10, "-o", run)
    assert "generate uniform" in quark("capacity", run, status=2).stderr
    assert (
        "give from" in quark("capacity", GOLDEN / "pair.model.json", "--rows", 9, status=2).stderr
    )


@pytest.mark.parametrize("order", [2, 5])
def test_narma_follows_its_equation(order):
    table = columns(quark("generate", f"narma{order}", "--rows", 50).stdout)
    u, y = table["u"], table["y"]
    for t in range(order, 49):
        if order == 2:
            following = 0.4 * y[t] + 0.4 * y[t] * y[t - 1] + 0.6 * u[t] ** 3 + 0.1
        else:
            following = (
                0.3 * y[t] + 0.05 * y[t] * y[t - 4 : t + 1].sum() + 1.5 * u[t - 4] * u[t] + 0.1
            )
        assert y[t + 1] == pytest.approx(following, abs=1e-12)
    assert 0 <= u.min() < 0.1 < 0.4 < u.max() <= 0.5


def test_parity_is_the_product_of_two_inputs():
    table = columns(quark("generate", "parity", "--rows", 50).stdout)
    assert set(table["u"]) == {-1, 1}
    assert np.array_equal(table["y"][1:], table["u"][1:] * table["u"][:-1])
