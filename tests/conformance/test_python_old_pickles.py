"""Estimators that quark 0.2.0 pickled predict the same, and can be cloned and fitted again."""

import pickle

import numpy as np
import pytest
from harness import FIXTURES
from quark_qrc import QuarkClassifier
from sklearn.base import clone

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


@pytest.fixture
def saved():
    return pickle.loads((FIXTURES / "0.2.0" / "estimators.pickle").read_bytes())


def test_the_same_predictions(saved):
    for estimator, method, old in saved["cases"]:
        new = getattr(estimator, method)(saved["X"])
        assert new.shape == old.shape and repr(estimator)
        assert np.allclose(new, old, atol=1e-7) if old.dtype == float else (new == old).all()
    forecaster, old = saved["forecaster"]
    assert np.allclose(forecaster.forecast(3, model_only=True)["prediction"], old, atol=1e-7)


def test_an_old_estimator_is_fitted_again(saved):
    old = next(case[0] for case in saved["cases"] if isinstance(case[0], QuarkClassifier))
    X, labels = saved["X"], saved["labels"]
    assert (clone(old).fit(X, labels).predict(X) == old.fit(X, labels).predict(X)).all()
