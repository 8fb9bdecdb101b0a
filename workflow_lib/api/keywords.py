"""A dataset's settings from the keywords of `analyse`, among which may be the keys of a single model."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

from workflow_lib.config.load import check
from workflow_lib.config.review import Dataset
from workflow_lib.config.rules import dataset_faults
from workflow_lib.core.faults import Fault, InputError, suggest
from workflow_lib.core.wording import listed
from workflow_lib.models.methods import METHODS, Model

PLACE = "settings"


def dataset_from(keywords: Mapping[str, Any], usual_models: Callable[[Dataset], dict[str, Model]]) -> Dataset:
    """`usual_models` reads the data, and gives the models that they get by default. It is asked only if need be."""
    of_models = sorted({key for method in METHODS.values() for key in method.model_fields})
    known = [*Dataset.model_fields, *of_models]
    if unknown := [key for key in keywords if key not in known]:
        raise InputError(Fault(f"{PLACE}, {key}", f"{key} is not a known key.", suggest(key, known)) for key in unknown)
    shared = {key: value for key, value in keywords.items() if key in Dataset.model_fields}
    model = {key: value for key, value in keywords.items() if key not in shared}
    if not model:
        return _checked(shared)
    if shared.get("models"):
        problem = f"{listed(model)} cannot stand beside models."
        raise InputError([Fault(PLACE, problem, "Put a model's keys in its own entry of models.")])
    if "method" in model:
        return _with_model(shared, model)
    return _with_usual_model(shared, model, usual_models(_checked(shared)).values())


def _checked(keywords: Mapping[str, Any]) -> Dataset:
    dataset = check(Dataset, keywords, PLACE)
    if faults := list(dataset_faults(dataset, PLACE)):
        raise InputError(faults)
    return dataset


def _with_model(shared: Mapping[str, Any], model: Mapping[str, Any]) -> Dataset:
    """The model is named after its method."""
    name = str(model["method"])
    if name in METHODS and (foreign := [key for key in model if key not in METHODS[name].model_fields]):
        raise InputError([Fault(PLACE, f"the method {name} does not take {listed(foreign)}.", _methods_taking(model))])
    try:
        return _checked({**shared, "models": {name: model}})
    except InputError as error:
        raise InputError(_as_typed(fault, name) for fault in error.faults) from None


def _as_typed(fault: Fault, model: str) -> Fault:
    """The fault with the model's keys as they were typed, without the path through `models`."""
    _, path, key = fault.place.partition(f"models.{model}")
    return replace(fault, place=f"{PLACE}, {key.removeprefix('.') or 'method'}") if path else fault


def _with_usual_model(shared: Mapping[str, Any], keys: Mapping[str, Any], usual: Iterable[Model]) -> Dataset:
    """The first of the table's default models that accepts these keys, amended by them."""
    refusals = []
    for model in usual:
        if keys.keys() <= type(model).model_fields.keys():
            try:
                return _with_model(shared, {"method": model.method, **model.model_dump(exclude_unset=True), **keys})
            except InputError as error:
                refusals.append(error)
    if refusals:
        raise refusals[0]
    raise InputError([Fault(PLACE, f"no default model of this table takes {listed(keys)}.", _methods_taking(keys))])


def _methods_taking(keys: Collection[str]) -> str:
    takers = [name for name, method in METHODS.items() if set(keys) <= method.model_fields.keys()]
    if not takers:
        return "No one method takes all these keys. Give several models under models."
    return f"Set method to one that does: {', '.join(takers)}."
