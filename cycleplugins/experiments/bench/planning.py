"""Work out which runs a study still lacks, and refuse those that do not fit its records."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from cycleplugins.errors import InputError
from cycleplugins.experiments.bench.configurations import Configuration
from cycleplugins.experiments.bench.instances import InstanceFile
from cycleplugins.experiments.bench.runs import FAILURES, StudyRun
from cycleplugins.experiments.bench.store import Study

MAX_RUNS = 1_000_000


def all_runs(
    instances: Sequence[InstanceFile],
    configurations: Sequence[Configuration],
    seeds: int,
    permutations: int,
) -> list[StudyRun]:
    """List the runs with configurations innermost, so that a study cut short is comparable."""
    count = len(instances) * len(configurations) * seeds * permutations
    if count > MAX_RUNS:
        raise InputError(f"{count:,} runs exceed the limit of {MAX_RUNS:,}")
    grid = itertools.product(instances, range(permutations), range(seeds), configurations)
    return [
        StudyRun(instance, each, seed, permutation) for instance, permutation, seed, each in grid
    ]


def missing_runs(study: Study, runs: Sequence[StudyRun], *, retry_failed: bool) -> list[StudyRun]:
    _check_against_records(study, runs)
    finished = {
        key
        for key, record in study.records.items()
        if not (retry_failed and record.status in FAILURES)
    }
    return [run for run in runs if run.key not in finished]


def check_versions(study: Study, name: str, versions: Mapping[str, str]) -> None:
    """Refuse to go on with a configuration whose solver is none of those in its records."""
    recorded = [
        record.versions
        for record in study.records.values()
        if record.name == name and record.versions and record.status not in FAILURES
    ]
    if recorded and versions not in recorded:
        raise _changed(study, name, recorded[0], versions)


def _check_against_records(study: Study, runs: Sequence[StudyRun]) -> None:
    instances = {run.instance.name: run.instance for run in runs}
    configurations = {run.configuration.name: run.configuration for run in runs}
    definitions = {name: each.definition() for name, each in configurations.items()}
    for record in study.records.values():
        instance = instances.get(record.instance)
        if instance and instance.sha256 != record.instance_sha256:
            raise InputError(
                f"{instance.path} is not the file that {study.folder} has records of under "
                f"that name; rename it or use another folder"
            )
        if definitions.get(record.name, record.configuration) != record.configuration:
            raise _changed(study, record.name, record.configuration, definitions[record.name])


def _changed(study: Study, name: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> InputError:
    changes = [
        "the text of scip_file"
        if key == "scip_file_text"
        else f"{key} from {old.get(key)!r} to {new.get(key)!r}"
        for key in {**old, **new}
        if old.get(key) != new.get(key)
    ]
    return InputError(
        f"configuration {name!r} has changed since its records were made ({'; '.join(changes)}). "
        f"Give it a new name, use another folder, or remove {study.runs_folder(name)}"
    )
