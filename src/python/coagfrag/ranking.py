"""One fit, or the fits of several kernels and their ranking."""
from typing import Any

from . import _core
from .errors import InputError
from .result import Result, result_of
from .tables import is_list


def fit_kernels(settings: dict[str, Any], spec: dict[str, Any], request: dict[str, Any]) -> Result:
    """If the spec lists names of kernels, the result is their ranked table, with `fits` by name."""
    if not is_list(spec.get("kernel")):
        return result_of(_core.analyse(settings, "fit", spec, request))
    names = list(spec["kernel"])
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError("a list of kernels holds their names, as in ['constant', 'brownian']")
    specs = [{**spec, "kernel": name} for name in dict.fromkeys(names)]
    *fits, ranking = _core.fit_kernels(settings, specs, request)
    for fit in fits:
        name = fit["model.kernel"]
        ranking.update({f"fits.{name}.{field}": value
                        for field, value in result_of(fit).to_dict(flat=True).items()})
    return result_of(ranking)
