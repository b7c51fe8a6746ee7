"""Pooled runs, forecasts from counts and supplements, against the program's."""

import numpy as np
import pytest
from harness import columns, features, quark
from quark_qrc import QuarkWarning, Run
from test_pooling import MODEL, simulate


def test_python_gives_what_the_program_does(tmp_path):
    paths = [simulate(tmp_path / f"{seed}.run", seed, "--last", 12 * seed) for seed in (1, 2)]
    may, june = map(Run.open, paths)
    assert np.array_equal(may.features(june), features(*paths))
    assert may.rows(june) == june.rows()
    assert may.errors(june)[-12:].mean() < 0.8 * may.errors().mean()
    forecast = columns(quark("forecast", MODEL, *paths).stdout)
    assert may.forecast(None, june)["upper"] == forecast["upper"]
    assert may.predict(may.model, june)[-1] == forecast["prediction"]
    assert "2 runs" in may.fit(june, no_baselines=True).report["source"]
    with pytest.warns(QuarkWarning, match="repeats shots"):
        may.features(may)
    assert "12 windows" in may.export(tmp_path / "supplement")["methods"]
    again = Run.from_supplement(tmp_path / "supplement", tmp_path / "again.run")
    assert np.array_equal(again.features(), may.features())
