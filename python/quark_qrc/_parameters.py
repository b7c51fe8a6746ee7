"""The estimators' parameters. Each is a line here, and reaches the C field of its name."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from sklearn.base import BaseEstimator

from ._library import FilePath
from ._options import Circuit, fields


@dataclass(kw_only=True, eq=False, repr=False)
class ReservoirParameters(BaseEstimator):  # type: ignore[misc]
    """A value that is given is fixed. None is tuned, or has the program's default."""

    window: int | None = None
    step: Circuit | None = None
    prepare: Circuit | None = None
    projection: Literal["tanh", "none"] | None = None
    model: FilePath | None = None
    qubits: int | None = None
    reservoirs: int | None = None
    locality: int | None = None
    observables: Literal["all", "edges"] | None = None
    topology: FilePath | None = None
    lambdas: float | Sequence[float] | None = None
    gain: float | None = None
    spread: float | None = None
    memory: Literal["mixture", "ladder", "recurrent"] | None = None
    patch: int | None = None
    depths: int | str | Sequence[int] | None = None
    settings: str | Sequence[str] | None = None

    shots: int | None = None
    circuits: int | None = None
    window_shots: int | None = None
    window_circuits: int | None = None
    measure: Literal["planned", "shadows"] | None = None
    device: FilePath | None = None

    random_state: int | np.random.RandomState | np.random.Generator | None = None
    threads: int | None = None
    progress: bool | None = None

    def _fit_options(self) -> dict[str, Any]:
        """Draws a seed from a generator, and notes the options that the features will need."""
        options = {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}
        if isinstance(self.random_state, np.random.RandomState | np.random.Generator):
            options["random_state"] = int.from_bytes(self.random_state.bytes(4), "little")
        measuring = fields("feature").keys() - {"stride", "last"}
        self._measurement = {name: options[name] for name in measuring & options.keys()}
        return options

    def _call_options(self) -> dict[str, Any]:
        return {"threads": self.threads, "progress": self.progress}


@dataclass(kw_only=True, eq=False, repr=False)
class TrainingParameters(ReservoirParameters):
    encoding: Literal["trained", "random"] | None = None
    denoising: Literal["eigentasks", "weights", "components", "none"] | None = None
    readout: Literal["matern", "linear"] | None = None
    nu: float | None = None
    xi: float | None = None
    ridge: float | None = None
    max_norm: float | None = None
    paper: bool = False
    no_baselines: bool = False
    repeat: int | None = None
