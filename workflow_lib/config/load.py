"""Read and check a review's config, reporting every fault in a reviewer's words."""

import codecs
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import ValidationError

from workflow_lib.config.base import Settings
from workflow_lib.config.explain import explain
from workflow_lib.config.limits import MOST_CHARACTERS, BoundedLoader, TooLargeError
from workflow_lib.config.review import Review
from workflow_lib.config.rules import review_faults
from workflow_lib.core.faults import Fault, InputError

CONFIG = "config/config.yaml"
S = TypeVar("S", bound=Settings)


class _Loader(BoundedLoader):
    """YAML in which a key is text as typed (`4.10`, `No`, `007`) and may not repeat."""

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, value in node.value:
            if isinstance(value, yaml.ScalarNode) and value.style == ">" and not value.value:
                problem = "YAML takes a > without quotes for the start of a long text"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=value.start_mark)
            if isinstance(key, yaml.ScalarNode) and key.tag != "tag:yaml.org,2002:merge":
                if key.value in seen:
                    raise yaml.MarkedYAMLError(problem=f"{key.value} is given twice", problem_mark=key.start_mark)
                seen.add(key.value)
                key.tag = "tag:yaml.org,2002:str"
        return super().construct_mapping(node, deep)


def _number_or_text(loader: _Loader, node: Any) -> Any:
    """A number whose spelling would be lost (`4.10`, `010`, `1:30`) stays text; a numeric setting still reads it."""
    for kind in (int, float):
        try:
            if str(kind(node.value)) == node.value:
                return kind(node.value)
        except ValueError:
            continue
    return node.value


def _flag_or_text(loader: _Loader, node: Any) -> Any:
    """`yes` and `no` stay text, as in a data column; a setting that is a flag still reads them."""
    return {"true": True, "false": False}.get(node.value.lower(), node.value)


for _tag in ("int", "float", "timestamp"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", _number_or_text)
_Loader.add_constructor("tag:yaml.org,2002:bool", _flag_or_text)


def load_review(directory: Path, data_may_come: bool = False, **overrides: Any) -> Review:
    """The checked config of a review folder."""
    return check_review(read_config(directory / CONFIG, CONFIG) | overrides, directory, data_may_come=data_may_come)


def require_config(path: Path) -> None:
    if not path.is_file():
        remedy = "Name a review folder, or make one with: poolwise init DIR FILE..."
        raise InputError([Fault(str(path), "there is no such file.", remedy)])


def read_config(path: Path, shown: str) -> dict[str, Any]:
    require_config(path)
    if path.stat().st_size > MOST_CHARACTERS:
        problem = f"it is larger than {MOST_CHARACTERS:,} bytes."
        raise InputError([Fault(shown, problem, "A config holds settings; the studies go in a file in data/.")])
    try:
        config = yaml.load(_decode(path.read_bytes(), shown).replace("\u00a0", " "), _Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{shown}, line {mark.line + 1}" if mark else shown
        remedy = "Give each key once, indent with spaces, and put text that holds : # > or ! in straight quotes."
        if isinstance(error, TooLargeError):
            remedy = str(error.note)
        raise InputError([Fault(place, f"{getattr(error, 'problem', 'this is not YAML')}.", remedy)]) from None
    if not isinstance(config, dict):
        raise InputError([Fault(shown, "it holds no settings.", "Start it with `datasets:`; see docs/config.md.")])
    return config


def check_review(
    config: Mapping[str, Any], directory: Path, shown: str = CONFIG, data_may_come: bool = False
) -> Review:
    """Faults of form come first; the rules across keys still run on every dataset that has none.

    With `data_may_come`, a missing data file is no fault: a rule may make it, or a storage hold it.
    """
    try:
        review, faults = check(Review, config, shown), []
    except InputError as error:
        review, faults = Review(datasets=dict(_sound_datasets(config))), list(error.faults)
    faults += review_faults(review, directory, shown, whole=not faults)
    excused = missing_data(review, directory, shown, review.datasets) if data_may_come else []
    if any(fault not in excused for fault in faults):
        raise InputError(faults)
    return _titled(review)


def missing_data(review: Review, directory: Path, shown: str, names: Iterable[str]) -> list[Fault]:
    """The faults of those of these datasets that name a file which is not there."""
    places = {f"{shown}, datasets.{name}.data" for name in names if review.datasets[name].data}
    return [fault for fault in review_faults(review, directory, shown) if fault.place in places]


def _titled(review: Review) -> Review:
    """A lone dataset without a title takes the review's."""
    if len(review.datasets) == 1 and "title" in review.model_fields_set:
        for name, dataset in review.datasets.items():
            review.datasets[name] = dataset.model_copy(update={"title": dataset.title or review.title})
    return review


def check(kind: type[S], values: Mapping[str, Any], shown: str) -> S:
    """Settings of any class from plain values."""
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        raise InputError(explain(error, kind, values, shown)) from None


def _sound_datasets(config: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    datasets = config.get("datasets")
    for name, values in datasets.items() if isinstance(datasets, dict) else ():
        try:
            yield from Review.model_validate({"datasets": {name: values}}).datasets.items()
        except ValidationError:
            continue


def _decode(raw: bytes, shown: str) -> str:
    marks = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))
    try:
        return raw.decode(next((name for mark, name in marks if raw.startswith(mark)), "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = len(re.findall(rb"\r\n?|\n", raw[: error.start])) + 1
        problem = "a character here is not UTF-8, and could be read in several ways."
        raise InputError([Fault(f"{shown}, line {line}", problem, "Save the file as UTF-8.")]) from None
