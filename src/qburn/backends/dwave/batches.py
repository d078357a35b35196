"""Placed models as a chip's jobs: the parameters, the split of the reads, and each problem."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from dwave.cloud.coders import encode_problem_as_qp
from dwave.embedding import EmbeddedStructure
from dwave.embedding import chain_strength as ocean_strengths

from qburn._runtime.machine import Array
from qburn.backends.dwave.chips import Chip
from qburn.backends.dwave.options import QpuOptions
from qburn.backends.dwave.parameters import BY_QUBIT, OutOfRange, check_parameters
from qburn.backends.dwave.physical import Ising, Placement, joined
from qburn.backends.protocol import Request
from qburn.errors import BackendError, InputError
from qburn.formulations.expansion import significant
from qburn.formulations.qubo import Qubo

__all__ = ["Batch", "batches"]

Placed = list[tuple[Qubo, Placement]]

# The flux bias with which Ocean's LinearAncillaComposite holds a qubit, in Φ₀.
_PIN = 0.005
# The uniform choices over which the tension in a chain is taken.
_TYPICAL_STATES = 256
_UNUSED = 3  # What an initial state holds for a qubit that is not in the problem.


@dataclass(frozen=True)
class Batch:
    """One job. `terms` holds what decoding needs, and the facts for a probe's record."""

    problem: Ising
    parameters: dict[str, Any]
    terms: dict[str, Any]

    def encoded(self, chip: Chip) -> dict[str, Any]:
        """The problem as Leap takes it."""
        qubits, problem = self.problem.qubits, self.problem
        fields = dict(zip(qubits.tolist(), problem.fields.tolist(), strict=True))
        pairs = zip(qubits[problem.tails].tolist(), qubits[problem.heads].tolist(), strict=True)
        couplings = dict(zip(pairs, problem.couplings.tolist(), strict=True))
        return dict(encode_problem_as_qp(chip.solver, fields, couplings, undirected_biases=True))


def batches(
    models: Sequence[Qubo],
    places: Sequence[Placement | None],
    reads: int,
    chip: Chip,
    options: QpuOptions,
    request: Request,
) -> list[Batch]:
    """The jobs that take this many reads of every model that has a place."""
    rng = np.random.default_rng(request.seed)
    placed = [(model, place) for model, place in zip(models, places, strict=True) if place]
    reverse = _reverses(placed, options, request)
    shared = _parameters(options, reverse)
    check_parameters(shared, chip.properties, chip.name)

    embedded = [_embedded(model, place, options, chip, reverse) for model, place in placed]
    parts, strengths = [part for part, _ in embedded], [each for _, each in embedded]
    if options.fast_anneal:
        parts = _without_fields(parts, placed, chip, request)
    qubits = sum(len(part.qubits) for part in parts)
    timed = shared | ({"initial_state": [1]} if reverse else {})
    count = max(options.spin_reversals, math.ceil(reads / chip.most_reads(qubits, timed)))
    common = _common_terms(places, strengths, chip, shared | {"num_reads": reads}, reverse)
    common["facts"]["physical_qubits"] = qubits
    faint = _faint_share(placed[0][0], parts[0], chip, options)
    common["facts"]["share_below_control_error"] = faint

    jobs = []
    for share in filter(None, map(len, np.array_split(np.arange(reads), count))):
        problem = joined([_fitted(part, chip, options, rng) for part in parts])
        parameters = shared | {"num_reads": share} | _by_qubit(problem, shared, chip, reverse)
        terms = common | {
            "parameters": parameters,
            "flipped": problem.qubits[problem.signs < 0].tolist(),
            "problem": problem.stored(),
            "estimate": chip.seconds(qubits, share, timed),
        }
        jobs.append(Batch(problem, parameters, terms))
    return jobs


def _embedded(
    model: Qubo, place: Placement, options: QpuOptions, chip: Chip, reverse: bool
) -> tuple[Ising, Array]:
    """A model on its chains, and their strengths.

    Where the anneal can move from choice to choice, the chains are tuned for uniform choices.
    Otherwise it spends its time near one state: all zeros, or in a sub-model the one in which every
    source stays. Then the chains are balanced for that, and get the model's own strengths.
    """
    strengths, stay = _given_strengths(model, place, options, chip), model.stay
    if stay is None and model.encoding.connected:
        sizes, rng = model.cover.sizes, np.random.default_rng(0)
        typical = model.samples(rng.integers(sizes, size=(_TYPICAL_STATES, len(sizes))))
    else:
        typical = np.zeros((1, model.num_variables)) if stay is None else stay[None]
        if strengths is None:
            strengths = np.broadcast_to(model.chain_strength, model.num_variables)
    start = stay if reverse else None
    return place.embed(model.bqm, typical, strengths, model.energy_scales[1], start)


def _given_strengths(
    model: Qubo, place: Placement, options: QpuOptions, chip: Chip
) -> Array | None:
    """The option `chain_strength` for each variable. A function is called as Ocean calls it."""
    given: Any = options.chain_strength
    if given is None:
        return None
    if isinstance(given, str):
        given = getattr(ocean_strengths, given)
    if callable(given):
        edges = chip.graph.subgraph(place.qubits.tolist()).edges
        embedding = EmbeddedStructure(edges, dict(enumerate(place.chains)))
        try:
            given = given(model.bqm.change_vartype("SPIN", inplace=False), embedding)
        except Exception as error:
            raise BackendError(
                f"the chain_strength function failed: {type(error).__name__}: {error}"
            ) from error
    count = model.num_variables
    try:
        each = [given] * count if isinstance(given, Real) else [given[v] for v in range(count)]
        strengths = np.array(each, float)
    except (LookupError, TypeError, ValueError):
        strengths = np.zeros(0)
    fits = strengths.shape == (count,) and (isinstance(given, Real) or len(given) == count)
    if not (fits and np.isfinite(strengths).all() and (strengths >= 0).all()):
        raise InputError(
            f"chain_strength must give a positive number, or one for each of this model's {count} "
            "variables"
        )
    return strengths


def _faint_share(model: Qubo, part: Ising, chip: Chip, options: QpuOptions) -> float:
    """The share of the model's Ising biases that are below the control error, once scaled."""
    fields, (_, _, couplings), _ = model.bqm.change_vartype("SPIN", False).to_numpy_vectors()
    sizes = np.abs(significant(np.concatenate([fields, couplings])))
    excess = part.excess(chip) if options.parameters.get("auto_scale", True) else 1
    return float((sizes < options.control_error * excess).sum() / max(len(sizes), 1))


def _reverses(placed: Placed, options: QpuOptions, request: Request) -> bool:
    """Whether the anneal starts from the models' current states."""
    if not options.reverse_anneal:
        return False
    if all(model.stay is not None for model, _ in placed):
        return True
    request.warn(
        "reverse_anneal acts only on the sub-models of a decomposition, which have a current "
        "state: other models were annealed forward"
    )
    return False


def _without_fields(
    parts: list[Ising], placed: Placed, chip: Chip, request: Request
) -> list[Ising]:
    """The problems as a fast anneal takes them: each field is a coupling to a pinned qubit."""
    if "flux_biases" not in chip.properties["parameters"]:
        request.warn(f"{chip.name} has no flux biases, so a fast anneal is sent with its fields")
        return parts
    taken = {qubit for part in parts for qubit in part.qubits.tolist()}
    return [
        part.with_pinned_fields(place.owners, chip.graph, taken)
        for part, (_, place) in zip(parts, placed, strict=True)
    ]


def _common_terms(
    places: Sequence[Placement | None],
    strengths: list[Any],
    chip: Chip,
    parameters: dict[str, Any],
    reverse: bool,
) -> dict[str, Any]:
    """The terms that all the jobs share. `strengths` has one for each place that is not None."""
    facts = {
        "solver": chip.name,
        "graph_id": chip.graph_id,
        "topology": chip.topology,
        "emulated": chip.solver is None,
        "chain_strength": float(max(map(np.max, strengths))),
        "longest_chain": max(len(chain) for place in places if place for chain in place.chains),
        "parameters": {key: value for key, value in parameters.items() if key not in BY_QUBIT},
    }
    if reverse:
        facts["reverse_anneal"] = True
    in_turn = iter(strengths)
    return {
        "facts": facts,
        "chain_strengths": [place and np.asarray(next(in_turn)).tolist() for place in places],
        "embeddings": [place and place.chains for place in places],
    }


def _parameters(options: QpuOptions, reverse: bool) -> dict[str, Any]:
    """Those that all the jobs share."""
    parameters: dict[str, Any] = {}
    if options.anneal_schedule and (reverse or not options.reverse_anneal):
        parameters["anneal_schedule"] = [list(point) for point in options.anneal_schedule]
    elif reverse:
        time, s = options.annealing_time or 20.0, options.reversal_point
        parameters["anneal_schedule"] = [[0, 1], [time / 4, s], [3 * time / 4, s], [time, 1]]
    elif options.annealing_time:
        parameters["annealing_time"] = options.annealing_time
    if options.fast_anneal:
        parameters["fast_anneal"] = True
    parameters |= options.parameters
    if reverse:
        parameters.setdefault("reinitialize_state", True)
    elif options.reverse_anneal:
        parameters.pop("reinitialize_state", None)
    return parameters


def _fitted(part: Ising, chip: Chip, options: QpuOptions, rng: np.random.Generator) -> Ising:
    """Each model fills the chip's range by itself, so a steep one does not flatten the others."""
    if options.spin_reversals:
        part = part.reversed_at(2 * rng.integers(2, size=len(part.qubits), dtype=np.int8) - 1)
    if options.parameters.get("auto_scale", True):
        return part.scaled(chip)
    excess = part.excess(chip)
    if excess > 1:
        raise OutOfRange(
            f"without auto_scale, the biases are {excess:.3g} times too large for {chip.name}"
        )
    return part


def _by_qubit(problem: Ising, given: dict[str, Any], chip: Chip, reverse: bool) -> dict[str, Any]:
    """The parameters that have a value for each qubit, and so follow a spin reversal."""
    count, qubits, lists = chip.properties["num_qubits"], problem.qubits, dict[str, Any]()
    if reverse or "initial_state" in given:
        own = None if reverse else np.array(given["initial_state"])[qubits]
        if own is not None and (own == _UNUSED).any():
            raise OutOfRange("initial_state has no spin for a qubit that the embedding uses")
        state = np.full(count, _UNUSED)
        state[qubits] = problem.start if own is None else own * problem.signs
        lists["initial_state"] = state.tolist()
    if problem.pinned.any() or "flux_biases" in given:
        flux = np.nan_to_num(np.array(given.get("flux_biases", np.zeros(count)), float))
        flux[qubits] = flux[qubits] * problem.signs + _PIN * problem.pinned
        lists["flux_biases"] = flux.tolist()
        if "auto_scale" in chip.properties["parameters"]:
            lists["auto_scale"] = False  # It would not scale the flux biases with the rest.
    return lists
