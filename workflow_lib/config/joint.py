"""The settings that cannot be combined with a network, with several outcomes, or with nested levels."""

from collections.abc import Iterator

from workflow_lib.config.review import Dataset
from workflow_lib.core.faults import Fault
from workflow_lib.core.kinds.network import NETWORK

# The values of `dependence` that each method takes.
_DEPENDENCE = {"network": (None,), "multivariate": ("outcomes",), "multilevel": (None, "clustered")}


def joint_faults(dataset: Dataset, place: str) -> Iterator[Fault]:
    is_network = dataset.type == NETWORK.name
    if dataset.reference_treatment is not None and not is_network:
        yield Fault(
            f"{place}.reference_treatment", "this key is for a network.", "Add type: network, or remove the key."
        )
    if is_network and dataset.studies_repeat:
        yield Fault(f"{place}.dependence", "a network allows for its trials' several arms itself.", "Remove the key.")
    if is_network and dataset.variance == "smoothed":
        yield Fault(f"{place}.variance", "smoothed variances are not offered for a network.", "Remove the key.")
    for key in ("adjust", "convert_from", "borrow_sd"):
        if is_network and dict(dataset)[key]:
            yield Fault(f"{place}.{key}", "a network's rows are not converted or adjusted.", "Do that in the table.")
    if dataset.dependence == "outcomes" and dataset.borrow_sd:
        yield Fault(f"{place}.borrow_sd", "this would lend one outcome another's SD.", "Fill in the SDs in the table.")
    if dataset.dependence == "outcomes" and dataset.transform == "freeman_tukey":
        problem = "freeman_tukey is not offered with dependence: outcomes."
        yield Fault(f"{place}.transform", problem, "Use logit or arcsine.")
    yield from _model_faults(dataset, place)
    only_joint = dataset.models and all(model.joint for model in dataset.models.values())
    if is_network or dataset.dependence == "outcomes" or only_joint:
        yield from _diagnostic_faults(dataset, place)


def _model_faults(dataset: Dataset, place: str) -> Iterator[Fault]:
    for name, model in dataset.models.items():
        here, method = f"{place}.models.{name}", model.method
        if method == "network":
            if dataset.type != NETWORK.name:
                yield Fault(here, "the method network needs type: network.", "Add that key to the dataset.")
        elif dataset.type == NETWORK.name:
            yield Fault(here, f"{method} cannot be fitted to a network.", "Use method: network.")
        elif dataset.dependence == "outcomes" and method != "multivariate":
            remedy = "Use method: multivariate. To pool each outcome alone, replace dependence with by: [outcome]."
            yield Fault(here, f"{method} would mix the outcomes of dependence: outcomes.", remedy)
        elif model.joint and dataset.dependence not in _DEPENDENCE[method]:
            problem = f"{method} cannot be fitted with dependence: {dataset.dependence or 'unset'}."
            yield Fault(here, problem, f"Set dependence: {_DEPENDENCE[method][-1]}.")


def _diagnostic_faults(dataset: Dataset, place: str) -> Iterator[Fault]:
    unsupported = {
        "subgroups": (dataset.subgroups, "Use moderators in a model, or by."),
        "calibrate": (dataset.calibrate, "Remove the key."),
        "control_risk": (dataset.control_risk, "Remove the key."),
        "diagnostics.cumulative_by": (dataset.diagnostics.cumulative_by, "Remove the key."),
        "diagnostics.flagged": (
            dataset.diagnostics.flagged,
            "Leave those studies out of a second dataset, with select.",
        ),
    }
    for key, (value, remedy) in unsupported.items():
        if value:
            problem = "this is not offered for network, multivariate and multilevel models."
            yield Fault(f"{place}.{key}", problem, remedy)
