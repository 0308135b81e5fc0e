"""From a suite's name to the suite."""

from ...core.errors import InputError, describe
from ...core.plugins import plugins
from ...core.user_code import import_name
from ...task.lookup import TaskName, UnknownTaskError, find_task
from ..engine.suite import Suite, SuiteOptions
from .task.suite import TaskSuite


def open_suite(name: TaskName, options: SuiteOptions) -> tuple[str, Suite]:
    """The suite, and its name in results. In place of a registered name, a suite's class or any task will do."""
    kind = _suite_class(name)
    if options.split not in (None, *(kind or TaskSuite).splits):
        splits = ", ".join((kind or TaskSuite).splits)
        raise InputError(
            f"the suite {getattr(name, '__name__', name)} has no split {options.split!r}; choose from {splits}"
        )
    if kind is None:
        try:
            return find_task(name).id, TaskSuite(options, name)
        except UnknownTaskError:
            raise InputError(
                f"unknown suite {name!r}; choose from {', '.join(plugins('suites'))}, "
                "or give an environment's id, file.py:Class or module:Class"
            ) from None
    try:
        suite = kind(options)
        missing = [member for member in ("stages", "metrics") if not getattr(suite, member, None)]
    except (InputError, OSError):
        raise
    except Exception as error:
        raise InputError(f"the suite {kind.__name__} cannot be made: {describe(error)}") from error
    if missing:
        raise InputError(f"the suite {kind.__name__} has no {missing[0]}; set them in its class or its __init__")
    return name if isinstance(name, str) and ":" not in name else kind.__name__, suite


def _suite_class(name: TaskName) -> type[Suite] | None:
    found: object = name
    if isinstance(name, str) and name in plugins("suites"):
        try:
            found = plugins("suites")[name].load()
        except Exception as error:
            raise InputError(f"the suite {name!r} failed to load: {describe(error)}") from error
        if not (isinstance(found, type) and issubclass(found, Suite)):
            raise InputError(f"the suite {name!r} is not a subclass of cbenv.scoring.Suite; correct its entry point")
    elif isinstance(name, str) and ":" in name:
        try:
            found = import_name(*name.rpartition(":")[::2])
        except Exception:  # It is looked up as a task next, which says what is wrong.
            return None
    return found if isinstance(found, type) and issubclass(found, Suite) else None
