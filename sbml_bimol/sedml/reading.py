"""Expands the tasks of a SED-ML document into experiments, each with the parts of it that were not understood."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from xml.dom.minidom import Element

from sbml_bimol.errors import InputError
from sbml_bimol.sedml import kisao
from sbml_bimol.sedml.document import SedmlDocument, children, entries, is_time, name_of, target_in
from sbml_bimol.sedml.experiments import Experiment, Formula, Range, Scan, UniformRange
from sbml_bimol.sedml.targets import Quantity
from sbml_bimol.sedml.values import ValueReader, read_number
from sbml_bimol.sedml.vocabulary import LATEST_VERSION, describe, unknown_lists, unknown_parts

# Nested repeated tasks can multiply without bound, so a file is refused once this many tasks have been expanded. It is
# a safety limit, meant to be far above what real files need.
_MAX_EXPANDED_TASKS = 10_000


def read_experiments(document: SedmlDocument) -> list[Experiment]:
    """Return the experiments of all the tasks of a document, except those on a model in another language than SBML.

    What is not understood, and cannot be tied to a model's file, comes last, as one experiment that runs nothing.

    Raises:
        InputError: An attribute that must be a number is not one. Or a repeated task contains itself, or expands to
            too many tasks.
    """
    reader = _TaskReader(document)
    unplaced = _unknown_in_document(document)
    experiments = []
    for task_id in document.tasks:
        for experiment in reader.expand(task_id):
            if experiment.model_file:
                experiments.append(_with_outputs(document, experiment, reader.variables_by_task.get(task_id, [])))
            elif _may_be_sbml(document, experiment.model_id):
                unplaced += experiment.not_understood
    unplaced += [f"the unknown task {name!r}" for name in reader.variables_by_task if name not in document.tasks]
    if unplaced:
        experiments.append(_doubting(Experiment(entry=document.name), unplaced))
    return experiments


def _doubting(experiment: Experiment, phrases: Iterable[str]) -> Experiment:
    """Return an experiment with further phrases for what was not understood."""
    return replace(experiment, not_understood=tuple(dict.fromkeys([*experiment.not_understood, *phrases])))


def _unknown_in_document(document: SedmlDocument) -> list[str]:
    """Return a phrase for each thing that is not understood about a document as a whole."""
    root = document.root
    if name_of(root).lower() != "sedml":
        return [f"the root element {name_of(root)}"]
    phrases = unknown_lists(root)
    level, version = read_number(root, "level", default=1), read_number(root, "version", default=1)
    if level != 1 or version > LATEST_VERSION:
        phrases.append(f"Level {level:g} Version {version:g}")
    for kind in ("Models", "Simulations", "Tasks"):
        uses = Counter(entry.getAttribute("id") for entry in entries(root, kind))
        phrases += [f"the repeated id {name!r}" for name, count in uses.items() if count > 1]
    return phrases


def _may_be_sbml(document: SedmlDocument, model_id: str) -> bool:
    """Return whether a model's language is SBML, or is not stated."""
    languages = [model.getAttribute("language").lower() for model in document.lineage(model_id)]
    return all("sbml" in language for language in languages if language)


def _with_outputs(document: SedmlDocument, experiment: Experiment, variables: list[Element]) -> Experiment:
    """Return an experiment with what the variables of its task's data generators record of its model."""
    outputs = []
    phrases = []
    for variable in variables:
        model_id = variable.getAttribute("modelReference")
        if model_id != experiment.model_id and model_id in document.models:
            continue
        phrases += unknown_parts(variable, "variable")
        path = variable.getAttribute("target")
        if is_time(variable) or path.startswith("#"):
            continue
        target = target_in(variable)
        if target.quantity is Quantity.OTHER:
            phrases.append(f"what {describe(variable)} records" + (f" of {target.label}" if target.label else ""))
        else:
            outputs.append(target)
    return _doubting(replace(experiment, outputs=tuple(dict.fromkeys(outputs))), phrases)


class _TaskReader:
    """Expands the tasks of one document into experiments.

    Attributes:
        variables_by_task: The variables of the data generators, by the id of the task that they record.
    """

    def __init__(self, document: SedmlDocument) -> None:
        self._document = document
        self._expanded_count = 0
        self.variables_by_task: dict[str, list[Element]] = {}
        for generator in entries(document.root, "DataGenerators"):
            for variable in entries(generator, "Variables"):
                # A variable without a task is taken to record every task of the model that it names.
                named = variable.getAttribute("taskReference")
                for task_id in [named] if named else self._tasks_on(variable.getAttribute("modelReference")):
                    self.variables_by_task.setdefault(task_id, []).append(variable)

    def _tasks_on(self, model_id: str) -> list[str]:
        """Return the ids of the tasks that run a model."""
        if model_id not in self._document.models:
            return []
        return [task_id for task_id in self._document.tasks if model_id in self._document.models_run_by(task_id)]

    def expand(self, task_id: str, enclosing_ids: tuple[str, ...] = ()) -> list[Experiment]:
        """Return the experiment of a single task, or those of all the single tasks within a repeated one.

        `enclosing_ids` are the repeated tasks through which this one was reached.
        """
        self._expanded_count += 1
        if task_id in enclosing_ids or self._expanded_count > _MAX_EXPANDED_TASKS:
            raise InputError(f"the task {task_id!r} repeats itself, or too many others")
        task = self._document.tasks.get(task_id)
        if task is None:
            return [Experiment(entry=self._document.name, not_understood=(f"the unknown task {task_id!r}",))]
        if name_of(task) == "repeatedTask":
            experiments = self._expand_repeated_task(task, (*enclosing_ids, task_id))
        else:
            experiments = [self._with_simulation(self._on_model(task.getAttribute("modelReference")), task)]
        unknown = unknown_parts(task, "task repeatedTask")
        return [_doubting(experiment, unknown) for experiment in experiments]

    def _on_model(self, model_id: str) -> Experiment:
        """Return an experiment that has a model with its changes, and no known end."""
        document = self._document
        lineage = document.lineage(model_id)
        model_file = document.file_of(model_id)
        phrases = [phrase for model in lineage for phrase in unknown_parts(model, "model")]
        if not lineage:
            phrases.append(f"the unknown model {model_id!r}" if model_id else "a task without a model")
        elif model_file is None:
            phrases.append(f"the source {lineage[0].getAttribute('source')!r} (no file of the archive)")
        return Experiment(
            entry=document.name,
            model_file=model_file,
            model_id=model_id,
            changes=ValueReader(document, model_id).model_changes(),
            duration=None,
            not_understood=tuple(phrases),
        )

    def _with_simulation(self, experiment: Experiment, task: Element) -> Experiment:
        """Return an experiment with the times of the simulation that its task runs."""
        if name_of(task) != "task":
            return experiment
        simulation = self._document.simulation_of(task)
        if simulation is None:
            return _doubting(experiment, [f"the unknown simulation {task.getAttribute('simulationReference')!r}"])
        phrases = unknown_parts(simulation, "uniformTimeCourse oneStep steadyState")
        terms = [algorithm.getAttribute("kisaoID") for algorithm in children(simulation, "algorithm")]
        phrases += [f"the solver {term!r}" for term in terms if kisao.solver_class(term) is None]
        if name_of(simulation) in ("uniformTimeCourse", "oneStep"):
            if times := _start_and_end(simulation):
                start, end = times
                experiment = replace(experiment, duration=end - start)
                if name_of(simulation) == "uniformTimeCourse":  # A step goes on from wherever the clock is.
                    experiment = replace(experiment, start_time=start, end_time=end)
            else:
                phrases.append(f"the times of {describe(simulation)}")
        return _doubting(replace(experiment, is_steady_state=name_of(simulation) == "steadyState"), phrases)

    def _expand_repeated_task(self, task: Element, enclosing_ids: tuple[str, ...]) -> list[Experiment]:
        """Return the experiments of a repeated task's subtasks, each with the task's scan put outermost."""
        # The sort is stable, so subtasks of the same order, or of none, keep their places.
        subtasks = sorted(entries(task, "SubTasks"), key=lambda subtask: read_number(subtask, "order", default=0))
        groups = [self.expand(subtask.getAttribute("task"), enclosing_ids) for subtask in subtasks]
        if not groups:
            return [Experiment(entry=self._document.name, not_understood=(f"{describe(task)} without subtasks",))]
        model_ids = dict.fromkeys(experiment.model_id for group in groups for experiment in group)
        return [
            experiment
            for model_id in model_ids
            for experiment in self._repeat_on_model(task, subtasks, groups, model_id)
        ]

    def _repeat_on_model(
        self, task: Element, subtasks: list[Element], groups: list[list[Experiment]], model_id: str
    ) -> list[Experiment]:
        """Return the experiments of a repeated task on one model. `groups` has the experiments of each subtask.

        The subtasks of one model run one after the other. So each meets the changes of those before it, and their
        durations add up, over all repeats unless the scan resets the model.
        """
        reader = ValueReader(self._document, model_id)
        scan, phrases = _read_scan(task, reader)
        phrases += self._unknown_models_in_changes([task, *subtasks])
        groups = [[experiment for experiment in group if experiment.model_id == model_id] for group in groups]
        repeats_without_reset = 1 if scan.resets else scan.count
        one_repeat = sum(max((experiment.duration or 0.0 for experiment in group), default=0.0) for group in groups)
        if not math.isfinite(one_repeat * repeats_without_reset):
            raise InputError(f"{describe(task)} runs for longer than any number")

        sets_clock_back = _goes_through_a_time_twice(groups, repeats_without_reset)
        experiments: list[Experiment] = []
        changed_since_first_run = False
        for subtask, group in zip(subtasks, groups, strict=True):
            subtask_changes = reader.changes_in(subtask)
            scan = replace(scan, changes=(*scan.changes, *subtask_changes))
            has_run = bool(experiments)
            scans_inside = any(inner.changes for experiment in group for inner in experiment.scans)
            changed_since_first_run |= scans_inside or (has_run and bool(subtask_changes))
            is_changed_between_repeats = repeats_without_reset > 1 and (scans_inside or bool(scan.changes))
            is_changed_midway = is_changed_between_repeats or (has_run and changed_since_first_run)
            for experiment in group:
                duration = one_repeat * repeats_without_reset if experiment.duration else experiment.duration
                repeated = replace(experiment, duration=duration, scans=(scan, *experiment.scans))
                if _carries_its_state(experiment):
                    if is_changed_midway and not experiment.changed_midway_by:
                        repeated = replace(repeated, changed_midway_by=task.getAttribute("id"))
                    if sets_clock_back and not experiment.clock_set_back_by:
                        repeated = replace(repeated, clock_set_back_by=task.getAttribute("id"))
                experiments.append(repeated)
        return [_doubting(experiment, phrases) for experiment in experiments]

    def _unknown_models_in_changes(self, parents: list[Element]) -> list[str]:
        """Return a phrase for each model that the changes of some tasks or subtasks name, and the document lacks."""
        named = [change.getAttribute("modelReference") for parent in parents for change in entries(parent, "Changes")]
        return [f"the unknown model {name!r}" for name in named if name and name not in self._document.models]


def _carries_its_state(experiment: Experiment) -> bool:
    """Return whether an experiment goes on from the state that it finds, as none of its own scans resets the model."""
    return not any(scan.resets for scan in experiment.scans)


def _goes_through_a_time_twice(groups: list[list[Experiment]], repeats: int) -> bool:
    """Return whether a time course starts before an earlier one has ended, as subtasks are repeated without a reset.

    `groups` has the experiments of each subtask, in their order.
    """
    clock = -math.inf
    for group in groups * min(repeats, 2):  # A third repeat would only do what the second does.
        courses = [experiment for experiment in group if experiment.end_time > experiment.start_time]
        if any(course.start_time < clock and _carries_its_state(course) for course in courses):
            return True
        clock = max((course.end_time for course in courses), default=clock)
    return False


def _start_and_end(simulation: Element) -> tuple[float, float] | None:
    """Return the times at which a time course or a step starts and ends, or None if they are missing or out of order.

    The time before `outputStartTime` is simulated too, and only not recorded.
    """
    start = read_number(simulation, "initialTime", default=0.0)
    first_output = read_number(simulation, "outputStartTime", default=start)
    end = read_number(simulation, "step" if name_of(simulation) == "oneStep" else "outputEndTime")
    return (start, end) if start <= first_output <= end and math.isfinite(end - start) else None


def _read_scan(task: Element, reader: ValueReader) -> tuple[Scan, list[str]]:
    """Return the scan of a repeated task, and a phrase for each range or setting of it that is not understood."""
    ranges: dict[str, Range] = {}
    phrases = []
    for element in entries(task, "Ranges"):
        if values := reader.read_range(element):
            ranges[element.getAttribute("id")] = values
        else:
            phrases.append(describe(element))
    lengths = {name: _length(values) for name, values in ranges.items()}
    range_ids = [element.getAttribute("id") for element in entries(task, "Ranges")]
    main_range = task.getAttribute("range")
    named = [element.getAttribute("range") for element in (task, *entries(task, "Changes"), *entries(task, "Ranges"))]
    phrases += [f"the unknown range {name!r}" for name in named if name and name not in range_ids]
    if not main_range and len(range_ids) != 1:  # COPASI can leave the attribute out, where there is no choice.
        phrases.append(f"the number of repeats of {describe(task)}")
    # The range that the task names sets the number of repeats. If that has no length, the longest range does.
    count = lengths.get(main_range) or max([1, *lengths.values()])
    phrases += [f"the range {name!r} (too few values)" for name, length in lengths.items() if 0 < length < count]
    resets = task.getAttribute("resetModel").strip()
    if resets not in ("true", "1", "false", "0"):
        phrases.append(f"the resetModel of {describe(task)}")
    scan = Scan(count=count, ranges=ranges, changes=tuple(reader.changes_in(task)), resets=resets in ("true", "1"))
    return scan, phrases


def _length(values: Range) -> int:
    """Return how many values a range has. A functional range has none of its own."""
    if isinstance(values, UniformRange):
        return values.steps + 1
    return 0 if isinstance(values, Formula) else len(values)
