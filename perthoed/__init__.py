"""Sensor selection for linear Bayesian inverse problems with uncertain models.

The names in `__all__` are the public API; docs/api.md describes them. Every module is private.
They load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

if TYPE_CHECKING:
    from perthoed.api.analysis import analyse, posterior
    from perthoed.api.constraints import Constraints
    from perthoed.api.design import Design, select
    from perthoed.api.form_model import FormModel
    from perthoed.api.inference import infer
    from perthoed.api.models import MatrixModel, ReducedModel, reduce
    from perthoed.bayes.gaussian import Gaussian
    from perthoed.bayes.noise import Noise
    from perthoed.errors import ConvergenceError, InputError
    from perthoed.reduction.coefficients import Coefficients
    from perthoed.report.loading import load_result
    from perthoed.report.scene import scene
    from perthoed.workflow.study import Study

_HOMES = {
    "Coefficients": "reduction.coefficients",
    "Constraints": "api.constraints",
    "ConvergenceError": "errors",
    "Design": "api.design",
    "FormModel": "api.form_model",
    "Gaussian": "bayes.gaussian",
    "InputError": "errors",
    "MatrixModel": "api.models",
    "Noise": "bayes.noise",
    "ReducedModel": "api.models",
    "Study": "workflow.study",
    "analyse": "api.analysis",
    "infer": "api.inference",
    "load_result": "report.loading",
    "posterior": "api.analysis",
    "reduce": "api.models",
    "scene": "report.scene",
    "select": "api.design",
}

__all__ = [
    "Coefficients",
    "Constraints",
    "ConvergenceError",
    "Design",
    "FormModel",
    "Gaussian",
    "InputError",
    "MatrixModel",
    "Noise",
    "ReducedModel",
    "Study",
    "analyse",
    "infer",
    "load_result",
    "posterior",
    "reduce",
    "scene",
    "select",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'perthoed' has no attribute {name!r}")
    return getattr(import_module(f"perthoed.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
