"""`sample_weight`, against scikit-learn's weighted regressions."""

import numpy as np
import pytest
from quark_qrc import InputError, QuarkClassifier, QuarkRegressor
from sklearn.gaussian_process.kernels import Matern
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import Ridge

RNG = np.random.default_rng(5)
X, WEIGHTS = RNG.uniform(-1, 1, (80, 4)), RNG.lognormal(size=80)
Y = X[:, 0] + X[:, 1] * X[:, 3]


def test_the_kernel_is_weighted_kernel_ridge_regression():
    fitted = QuarkRegressor(qubits=3, nu=1.5, xi=2, ridge=0.1).fit(X, Y, sample_weight=WEIGHTS)
    gram = Matern(2, nu=1.5)(fitted.model_.features(X[:, :, None]))
    mean = np.average(Y, weights=WEIGHTS)
    judge = KernelRidge(alpha=0.1, kernel="precomputed").fit(gram, Y - mean, WEIGHTS)
    np.testing.assert_allclose(fitted.predict(X), judge.predict(gram) + mean, atol=1e-9)


@pytest.mark.parametrize("count", [12, 80], ids=["more features", "more samples"])
def test_the_linear_readout_is_weighted_ridge_regression(count):
    regressor = QuarkRegressor(qubits=3, readout="linear", ridge=0.01, settings="X,Z", depths=1)
    regressor.set_params(locality=2, reservoirs=2).fit(X[:count], Y[:count], WEIGHTS[:count])
    features = regressor.model_.features(X[:, :, None])
    judge = Ridge(0.01).fit(features[:count], Y[:count], WEIGHTS[:count])
    np.testing.assert_allclose(regressor.predict(X), judge.predict(features), atol=1e-9)


@pytest.mark.parametrize("slight", [0, 1e-6])
def test_samples_of_no_weight_do_not_count(slight):
    weights = np.repeat([1, slight], 40)
    fitted = QuarkRegressor(qubits=4).fit(X, Y + np.repeat([0, 10], 40), sample_weight=weights)
    assert abs(np.mean(fitted.predict(X[40:]) - Y[40:])) < 0.2


@pytest.mark.parametrize("weights", [-WEIGHTS, WEIGHTS[1:], 0 * WEIGHTS, np.nan * WEIGHTS])
def test_weights_that_mean_nothing_are_refused(weights):
    with pytest.raises(InputError, match="sample_weight"):
        QuarkClassifier().fit(X, Y > 0, sample_weight=weights)
