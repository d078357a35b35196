"""Solving, now or over several processes."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Literal, Unpack, cast

from qburn._runtime.files import PathLike
from qburn.api.arguments import SYMBOLS, BackendLike, problem_of, settings_of
from qburn.api.graphs import GraphLike, load_graph
from qburn.api.signatures import Keywords, takes_settings_of
from qburn.auto.rehearsal import compiling_ahead
from qburn.errors import UnprovedError
from qburn.graph.words import neighbour_words
from qburn.jobs.paid import NeedsRunFolder
from qburn.proofs.exhaustive import MOST_VERTICES, burning_number_of
from qburn.records.result import Result
from qburn.runs.journal import new_run_dir, open_journal
from qburn.runs.run import Run
from qburn.search.bounds import Progress
from qburn.search.settings import Settings

__all__ = ["burning_number", "solve", "submit"]


def solve(
    graph: GraphLike,
    formulation: str | None = None,
    backend: "BackendLike | None" = None,
    *,
    length: int | None = None,
    run_dir: PathLike | None = None,
    progress: Progress | None = None,
    wait: bool = True,
    directed: bool | None = None,
    speed: int | None = None,
    sources_per_round: int | None = None,
    targets: Iterable[Hashable] | None = None,
    burn: Literal["vertices", "edges", "total"] | None = None,
    given: Iterable[Hashable] | None = None,
    exclude: Iterable[Hashable] | None = None,
    fraction: float | None = None,
    profile: PathLike | None = None,
    options: Mapping[str, object] | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    upper_bound: int | None = None,
    reduce: bool | None = None,
    bounds: bool | None = None,
    prove: bool | None = None,
    scheduler: str | None = None,
    decompose: Literal["auto", "always", "never"] | None = None,
    max_variables: int | None = None,
    start: Literal["farthest-first", "random"] | Iterable[Hashable] | None = None,
    qubo_encoding: Literal["one-hot", "tree"] | None = None,
    guide: Literal["greedy", "uniform", "adaptive"] | Iterable[Hashable] | None = None,
    lambda1: float | Mapping[Hashable, float] | None = None,
    lambda2: float | Mapping[Hashable, float] | None = None,
    penalty: float | Literal["paper"] | None = None,
    row_generation: bool | None = None,
    patience: int | None = None,
    grow_locally: bool | None = None,
    repair: bool | None = None,
    fallback: Literal["sa", "heat-bath", "tabu", "swap", "highs"] | None = None,
    max_jobs: int | None = None,
    max_qpu_seconds: float | None = None,
    g: int | None = None,
    P: float | Literal["paper"] | None = None,
    **backend_options: object,
) -> Result:
    """Find a shortest burning sequence: the fewest u₁ … u_g with every vertex within g − i of a uᵢ.

    A setting that is None takes the profile's value, or else the default named here.

    Args:
        graph: anything that `load_graph` takes: a networkx graph, a path, a built-in name, …
        formulation: `squbo`, `uqubo`, `moves`, `prop-milp`, `cov-csp`, `cov-ilp` or `gbp-ilp`. By
            default it is `uqubo`, and `moves` in a decomposition.
        backend: a name such as `sa`, `dwave-qpu` or `qaoa`, a dimod sampler, or a `Backend`. By
            default `auto`, the quickest local route to a proved answer.
        length: ask only about this length. A shorter sequence that turns up is padded to it.
            Beyond 1,000 sources and twice the known upper bound, a shorter one is asked about.
        run_dir: a new folder for a journal, for `resume` to go on from. Cloud runs always get one.
        progress: called with a `Step` as the search moves.
        wait: if false, return as soon as a cloud job has been accepted.
        directed: the fire follows arcs. By default only in a `Graph` that was loaded so.
        speed: how many edges the fire crosses in a round; 1 by default.
        sources_per_round: 1 by default. A length counts rounds, and a sequence is flat.
        targets: the labels of the vertices that must burn; by default all.
        burn: `vertices` (default), `edges`, or `total` for both. An edge's label is a pair.
        given: the labels of the first sources, in order. They count towards the length.
        exclude: the labels of vertices that may not be sources. They still burn, and pass it on.
        fraction: the share of the targets that must burn, rounded up: above 0, and 1 by default.
        profile: the name or path of a TOML file of settings.
        options: the backend's options, such as ``{"num_reads": 100}``.
        seed: repeats a run. By default it is random, and reported.
        time_limit: seconds, not counting reading or compiling. By default none, but 60 for `auto`.
        upper_bound: the greatest length to ask about, in place of the heuristics' own.
        reduce: false gives the paper's whole model, and true the reduced one. By default it is
            whole for `heat-bath` and Leap's hybrid solvers if it fits, and otherwise reduced.
        bounds: true by default. False gives the paper's search, from 1 to n.
        prove: spend what it takes on the lower bound. False by default. With a `run_dir`, each
            finished case of a long proof is saved, and `resume` goes on from those.
        scheduler: the address of a Dask scheduler, whose workers share the cases. It needs `prove`.
        decompose: send a sampler a series of small models. `auto`, the default unless `reduce` is
            false, does so when one model is too large or goes unsolved. Or `always`, or `never`.
        max_variables: the most variables in a sub-model. By default 120, or what suits a device.
        start: where a decomposition begins: `farthest-first` (default), `random`, or a sequence.
        qubo_encoding: how a source is written in bits: `one-hot` as in the paper, or `tree`, in
            which one flip moves it. A whole model is `one-hot` by default, and so is a run with a
            setting about bits, such as `penalty`. Otherwise a backend gets the one that suits it.
        guide: what sets uQUBO's λ₂,ᵢ: `greedy` (default), `uniform`, a sequence, or `adaptive`,
            which sets λ₁,ᵢ and λ₂,ᵢ again from the reads of each model that misses.
        lambda1: uQUBO's λ₁: a number, or a mapping from vertex to number. It is 1 where not given.
        lambda2: uQUBO's λ₂, in place of a guide: a number, or a mapping with one for each vertex.
        penalty: P, or `paper` for the published one. By default the formulation chooses.
        row_generation: the paper's method for `gbp-ilp`. False by default.
        patience: fruitless probes in a row, and then fruitless starts of a decomposition, before a
            length is given up. By default 5, 3 for a device and 15 for `heat-bath`; and with the
            adaptive guide on a free backend, 8 times that.
        grow_locally: choose witnesses by local search first. By default, only for a device.
        repair: let swap search move a sampler's sources, and say so. False by default.
        fallback: the local backend that goes on if this one fails. By default none.
        max_jobs: the most cloud jobs to pay for; 20 by default.
        max_qpu_seconds: the most QPU and hybrid solver time to pay for; 30 by default.
        g: the paper's name for `length`.
        P: the paper's name for `penalty`.
        **backend_options: any other keyword is added to `options`.

    Returns:
        The best sequence, checked on the whole graph, with a proved lower bound. At the time limit
        or on Ctrl-C it is the best so far.

    Raises:
        InputError: if the graph, a setting or an option is bad.
        TooLargeError: if a model does not fit the memory or the device.
        BackendError: if the backend fails. The error's `result` is the best so far.
        BudgetError: if the next job would pass the budget. It has a `result` too.

    >>> result = solve("path:9", backend="sa", seed=1)
    >>> result.length, result.optimal, result.found_by
    (3, True, 'sa')
    """
    passed = locals()
    keywords = {name: passed[name] for name in (*Settings.model_fields, *SYMBOLS)}
    settings, sampler = settings_of(profile, keywords | backend_options)
    return _solve(graph, settings, sampler, run_dir, progress, wait=wait)


def _solve(
    graph: GraphLike,
    settings: Settings,
    sampler: object,
    run_dir: PathLike | None,
    progress: Progress | None,
    *,
    wait: bool = True,
    evidence: bool = True,
) -> Result:
    """Without `evidence`, a bound that nobody will see is proved and not written out."""
    with compiling_ahead():  # Reading the graph may be the first thing to compile.
        run = Run(problem_of(graph, settings), settings, sampler, progress=progress)
        run.search.bounds.wants_evidence = evidence or run_dir is not None
        if run_dir is None and not run.paid:
            try:
                return run.finish()
            except NeedsRunFolder:  # The user's sampler turned out to be paid. Nothing was sent.
                run = Run(run.search.problem, settings, sampler, progress=progress)
        with open_journal(new_run_dir() if run_dir is None else run_dir, new=True) as journal:
            journal.create(run.search.problem, settings)
            return run.finish(journal, wait=wait)


@takes_settings_of(solve)
def submit(
    graph: GraphLike,
    formulation: str | None = None,
    backend: "BackendLike | None" = None,
    *,
    length: int | None = None,
    run_dir: PathLike | None = None,
    progress: Progress | None = None,
    **settings: Unpack[Keywords],
) -> Result:
    """Like `solve`, but return once the first cloud job is accepted. `resume` collects it.

    Args:
        graph: anything that `load_graph` takes.

    Returns:
        A result whose `status` is "submitted", and whose `run_dir` says where to resume. A local
        backend has no job to wait for, and runs to the end.

    Raises:
        QburnError: as `solve` does.

    >>> import tempfile
    >>> submit("path:9", backend="sa", run_dir=tempfile.mkdtemp()).status
    'complete'
    """
    run_dir = run_dir or new_run_dir()
    return solve(
        graph,
        formulation,
        backend,
        length=length,
        run_dir=run_dir,
        progress=progress,
        wait=False,
        **settings,
    )


@takes_settings_of(solve)
def burning_number(
    graph: GraphLike,
    *,
    formulation: str | None = None,
    backend: "BackendLike | None" = None,
    length: int | None = None,
    run_dir: PathLike | None = None,
    progress: Progress | None = None,
    **settings: Unpack[Keywords],
) -> int:
    """The burning number b(G): the least g for which a burning sequence u₁ … u_g exists.

    With no setting, a graph of up to 64 vertices goes straight to the search that `census` uses.

    Args:
        graph: anything that `load_graph` takes.

    Returns:
        The number, proved.

    Raises:
        UnprovedError: if the bounds do not meet. Its `result` has them, and the best sequence.
        QburnError: as `solve` does.

    >>> burning_number("grid:10x10")
    6
    """
    if not settings and all(x is None for x in (formulation, backend, length, run_dir, progress)):
        words = neighbour_words(graph, MOST_VERTICES)
        if words is None:
            with compiling_ahead():
                graph = load_graph(graph)
            words = neighbour_words(graph, MOST_VERTICES)
        if words and (number := burning_number_of(words)):
            return number
    given = {"formulation": formulation, "backend": backend, "length": length, **settings}
    profile, wait = given.pop("profile", None), bool(given.pop("wait", True))
    checked, sampler = settings_of(cast(PathLike | None, profile), given)
    result = _solve(graph, checked, sampler, run_dir, progress, wait=wait, evidence=False)
    if result.optimal:
        return result.lower_bound
    if result.status == "interrupted":
        raise KeyboardInterrupt
    known = (
        f"from {result.lower_bound} to {result.length}"
        if result.length
        else f"at least {result.lower_bound}"
    )
    error = UnprovedError(f"the burning number is {known}: pass prove=True, or a longer time_limit")
    error.result = result
    raise error
