"""One run, from checked settings to its result."""

from contextlib import suppress
from functools import partial

from qburn._runtime.clock import Clock, OutOfTime
from qburn._runtime.cluster import connected
from qburn._runtime.compiling import COMPILING, watching
from qburn.auto.rehearsal import compiling_ahead
from qburn.auto.strategy import prove_late
from qburn.backends.metering.interception import one_run
from qburn.errors import BackendError, InputError, QburnError, TooLargeError
from qburn.jobs.paid import Submitted
from qburn.problem import Problem
from qburn.problem.variant import Variant
from qburn.records.result import Result, Status
from qburn.runs.journal import Journal
from qburn.runs.report import build_result
from qburn.search.bounds import Bounds, Progress
from qburn.search.context import Search
from qburn.search.settings import Settings
from qburn.search.state import State
from qburn.search.strategy import Preview
from qburn.strategies import choose_strategy

__all__ = ["Run"]

_DECOMPOSING = {"decompose", "max_variables", "start"}


class Run:
    """Checks the settings against the backend at once, and does the work in `finish`.

    `sampler` is the backend when that is an object and not a name.
    """

    ALWAYS_USED = frozenset({"backend", "bounds", "length", "prove", "time_limit", "upper_bound"})
    ALWAYS_USED |= {"scheduler", *Variant.model_fields}

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        sampler: object = None,
        state: State | None = None,
        progress: Progress | None = None,
    ) -> None:
        if settings.length:
            problem.levels(settings.length)  # It refuses far more sources than the graph needs.
        self.strategy = strategy = choose_strategy(settings, sampler)
        bounds = Bounds(problem, state, settings.length, progress)
        self.search = Search(settings, bounds, Clock(settings.time_limit or strategy.time_limit))
        self._report_idle(settings.changed() - strategy.uses - self.ALWAYS_USED)
        for notice in strategy.backend.notices if strategy.backend else ():
            self.search.note(notice)

    @property
    def paid(self) -> bool:
        return self.strategy.backend is not None and self.strategy.backend.paid

    def preview(self, *, first: bool, compare: bool = False) -> Preview:
        try:
            return self.strategy.preview(self.search, first=first, compare=compare)
        except OutOfTime:
            raise BackendError("the time limit ran out before the model was built") from None

    def finish(self, journal: Journal | None = None, *, wait: bool = True) -> Result:
        """The best result, however the search ends. An error that ends it is raised with that."""
        search, failure = self.search, None
        search.recorder, search.wait = journal or search.recorder, wait
        for warning in search.recorder.notes.get("warnings") or ():
            search.note(warning)
        if journal and search.settings.prove:  # A long proof may be killed at any time.
            search.bounds.on_move = self._save_bounds
        try:
            status = self._search()
        except QburnError as error:
            status, failure = "failed", error
        except MemoryError:
            status, failure = "failed", TooLargeError("out of memory: allow the process more")
        self._save_bounds()
        result = build_result(search, self.strategy, status, failure)
        if journal:
            result.run_dir = str(journal.folder)
            if journal.unfinished and status != "complete":
                result.notices.append(f"{journal.unfinished}, from which `qburn resume` goes on")
            try:
                result.save(journal.folder / "result.json")
            except QburnError as error:
                failure = failure or error
        if failure:
            failure.result = result
            raise failure
        return result

    def _save_bounds(self) -> None:
        """Once a backend has been asked, the state from before its last probe stands."""
        if self.search.state.cursor is None:
            with suppress(InputError):
                self.search.save()

    def _report_idle(self, names: set[str]) -> None:
        """Settings with no effect. Those that version 0.1 accepted must stay accepted."""
        settings, strategy = self.search.settings, self.strategy
        asked = " and ".join(filter(None, (strategy.name, strategy.formulation)))
        if settings.decompose == "never":
            names, asked = (
                names - {"decompose"},
                asked + " under decompose=never" * bool(names & _DECOMPOSING),
            )
        if settings.decomposes == "always" and "decompose" not in strategy.uses:
            raise InputError(f"{strategy.name} cannot decompose: name a sampler, such as sa")
        for name in sorted(names):
            if name in _DECOMPOSING:
                raise InputError(f"the setting {name} has no effect with {asked}")
            self.search.note(f"the setting {name} has no effect with {asked}")

    def _search(self) -> Status:
        if address := self.search.settings.scheduler:
            with connected(address):  # A wrong address is said now, and not after minutes.
                pass
        try:
            announce = partial(self.search.bounds.announce, COMPILING)
            with compiling_ahead(), watching(announce), one_run():
                self.strategy.run(self.search)
        except OutOfTime:
            prove_late(self.search)
            return "time-limit"
        except Submitted as jobs:
            self.search.note(f"submitted: {jobs}")
            return "submitted"
        except KeyboardInterrupt:
            if self.search.state.best is None:
                raise
            return "interrupted"
        self.search.check_upper_bound()
        # A solver that the clock stops may still hand over its best, and the search end normally.
        cut_short = self.search.bounds.undecided and not self.search.clock.left
        return "time-limit" if cut_short else "complete"
