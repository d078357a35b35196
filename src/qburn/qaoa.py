"""QAOA's pieces, for notebooks. Qubit i is the model's variable i. Needs the extra `qiskit`.

Angles are all β, then all γ. A layer is exp(−iγH/σ) and then the mixer, where σ is the standard
deviation of the energy in the initial state.
"""

import warnings
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from qburn.errors import BackendError, InputError, needs_extra

try:
    from qiskit import QuantumCircuit
    from qiskit.providers import BackendV2
    from qiskit.quantum_info import SparsePauliOp
except ImportError:
    raise BackendError(needs_extra("qburn.qaoa", "qiskit")) from None

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array
from qburn._runtime.validation import validated
from qburn.backends.protocol import Request
from qburn.backends.qaoa import measures, schedules, training
from qburn.backends.qaoa.ansatz import Ansatz, require_qubo
from qburn.backends.qaoa.backend import open_device
from qburn.backends.qaoa.circuits import pauli_operator
from qburn.backends.qaoa.device_training import measure_on
from qburn.backends.qaoa.devices import fake_device, samples_of
from qburn.backends.qaoa.measures import Measures
from qburn.backends.qaoa.optimizers import Optimizer
from qburn.backends.qaoa.options import QaoaOptions
from qburn.backends.qaoa.own_ansatz import BEST_SLACK, ansatz_of, build_circuit
from qburn.backends.qaoa.resources import Resources, resources_of
from qburn.backends.qaoa.training import Training
from qburn.formulations.qubo import Qubo
from qburn.jobs.paid import NeedsRunFolder
from qburn.search.reads import decoded_rows
from qburn.tables import Table

if TYPE_CHECKING:
    from qiskit_optimization import QuadraticProgram

__all__ = [
    "Measures",
    "Resources",
    "Training",
    "circuit",
    "decode_counts",
    "deepen",
    "evaluate",
    "evaluate_counts",
    "from_qiskit_angles",
    "ising",
    "quadratic_program",
    "ramp",
    "resources",
    "to_qiskit_angles",
    "train",
]

Angles = Sequence[float] | Array | Training
Kind = Literal["xy", "x"]
InitialState: TypeAlias = QuantumCircuit | Callable[[Qubo], QuantumCircuit] | None
Mixer: TypeAlias = (
    str | QuantumCircuit | SparsePauliOp | Callable[[Qubo], QuantumCircuit | SparsePauliOp] | None
)
Slack = Literal["qubits", "best"] | None

_LOCAL_OPTIONS = {"train", "optimizer", "max_evaluations", "objective", "alpha", "angles", "depth"}
_LOCAL_OPTIONS |= {"restarts", "grow", "ansatz", "expected_moves", "initial_state", "mixer"}
_LOCAL_OPTIONS |= {"schedule", "slack"}


def ising(model: Qubo) -> tuple[SparsePauliOp, float]:
    """The cost Hamiltonian.

    Args:
        model: a QUBO.

    Returns:
        H and the offset, such that ⟨z|H|z⟩ + offset is the model's energy of z.

    Raises:
        InputError: the model is not a QUBO.

    >>> import qburn
    >>> operator, offset = ising(qburn.squbo("path:2", 1))
    >>> operator.num_qubits, "ZZ" in operator.paulis.to_labels()
    (2, True)
    """
    return pauli_operator(require_qubo(model).bqm)


def circuit(
    model: Qubo,
    *,
    ansatz: Kind = "xy",
    depth: int = 3,
    expected_moves: float | None = None,
    initial_state: InitialState = None,
    mixer: Mixer = None,
) -> QuantumCircuit:
    """The QAOA circuit, without measurements.

    Args:
        model: a QUBO.
        ansatz: "xy" keeps each radius's constraint, and "x" is the standard X mixer.
        depth: the number of layers.
        expected_moves: for a model of moves, how many the initial state makes on average. By
            default it is uniform over the choices.
        initial_state: a circuit in place of the ansatz's, or a function of the model to give one.
        mixer: "complete" (the default), "walk" or "ring". Or your own, or a function of the model
            to give it: a circuit with one parameter, β, or an operator M for exp(−iβM).

    Returns:
        A circuit whose parameters are all β, then all γ.

    Raises:
        InputError: a bad option, or a circuit of your own that does not fit the model.

    >>> import qburn
    >>> [p.name for p in circuit(qburn.uqubo("path:4", 2), depth=2).parameters]
    ['β[0]', 'β[1]', 'γ[0]', 'γ[1]']
    """
    shape = _shape(ansatz, expected_moves, initial_state, mixer)
    built, options = _ansatz(model, shape | {"depth": depth})
    return build_circuit(built, options.depth)


def resources(
    model: Qubo,
    *,
    depth: int = 3,
    device: BackendV2 | str | None = None,
    ansatz: Kind = "xy",
    expected_moves: float | None = None,
    initial_state: InitialState = None,
    mixer: Mixer = None,
    optimization_level: int = 2,
    seed: int = 0,
) -> Resources:
    """What `circuit` would take on a device, for a model of any size. Nothing is simulated.

    Args:
        model, depth, ansatz, expected_moves, initial_state, mixer: as for `circuit`.
        device: a Qiskit backend, the name of a fake one such as "FakeFez", or None for all pairs
            coupled. If it has too few qubits there is a warning, and the gates are not routed.
        optimization_level, seed: for Qiskit's transpiler.

    Returns:
        The `qubits`, `two_qubit_gates`, `two_qubit_depth` and `estimated_fidelity`.

    Raises:
        InputError: a bad option or device.

    >>> import qburn
    >>> found = resources(qburn.uqubo("karate", 3), depth=1)
    >>> found.qubits, found.two_qubit_gates
    (102, 4402)
    """
    target = fake_device(device) if isinstance(device, str) else device
    if not isinstance(target, BackendV2 | None):
        raise InputError("device must be a Qiskit backend, the name of a fake one, or None")
    given = _shape(ansatz, expected_moves, initial_state, mixer)
    given |= {"depth": depth, "optimization_level": optimization_level}
    found = resources_of(*_ansatz(model, given), target, Request(_seed(seed)))
    if target is not None and not found.routed:
        warnings.warn(
            f"the model needs {found.qubits:,} qubits and {target.name} has {target.num_qubits}: "
            "these figures are for all pairs coupled, at its median errors",
            stacklevel=2,
        )
    return found


def ramp(depth: int, beta: float, gamma: float) -> list[float]:
    """Angles that imitate an anneal: β falls as γ rises.

    Args:
        depth: the number of layers, p.
        beta, gamma: the slopes. For k = 0 … p − 1, βₖ = (1 − k/p) beta and γₖ = (k + 1)/p · gamma.

    Returns:
        All β, then all γ.

    Raises:
        InputError: the depth is not a positive whole number, or a slope is not a finite number.

    >>> ramp(2, 1, 4)
    [1.0, 0.5, 2.0, 4.0]
    """
    if isinstance(depth, bool) or not isinstance(depth, int | np.integer) or depth < 1:
        raise InputError(f"the depth must be a positive whole number, not {depth!r}")
    if not all(isinstance(slope, Real) and np.isfinite(slope) for slope in (beta, gamma)):
        raise InputError(f"the slopes must be finite numbers, not {beta!r} and {gamma!r}")
    return schedules.ramp(depth, beta, gamma).tolist()


def train(
    model: Qubo,
    *,
    ansatz: Kind = "xy",
    depth: int | None = None,
    expected_moves: float | None = None,
    initial_state: InitialState = None,
    mixer: Mixer = None,
    train: Literal["local", "device", "none"] = "local",
    slack: Slack = None,
    schedule: Literal["free", "ramp"] = "free",
    optimizer: Optimizer | None = None,
    max_evaluations: int | None = None,
    objective: Literal["mean", "cvar"] = "mean",
    alpha: float | None = None,
    angles: Angles | None = None,
    restarts: int = 0,
    grow: bool = False,
    seed: int = 0,
    **device_options: object,
) -> Training:
    """Angles for `circuit`.

    Args:
        model, ansatz, expected_moves, initial_state, mixer: as for `circuit`.
        depth: by default that of `angles`, unless they are to be grown, or else 3.
        train: "local" uses the exact distribution, "device" a simulator's shots, and "none" keeps
            the first angles. To train on paid hardware, use `qburn.solve`, which has a budget.
        slack: as for `evaluate`.
        schedule: what is varied: every angle if "free", or the two slopes of a "ramp".
        optimizer: "L-BFGS", "COBYLA", "Nelder-Mead", "Powell", "SPSA", one of Qiskit's optimisers,
            or a function of the objective and the first parameters. The best point that it tries is
            kept. The default is L-BFGS where there is an exact gradient, and otherwise COBYLA.
        max_evaluations: for each descent. By default 150, or fewer with millions of amplitudes.
        objective: the "mean" energy, or "cvar", the mean of the lowest `alpha` (0.5) of them.
        alpha: that share.
        angles: where to start. By default, at the best of four linear ramps.
        restarts: further descents, each from random angles.
        grow: train depth 1 (or that of `angles`), and start each depth from the one before.
        seed: decides the restarts, SPSA's directions and the shots.
        device_options: the qaoa backend's, such as `shots` or `noise_model`, for train="device".

    Returns:
        The angles, with the objective at each evaluation. If training cannot have worked, there is
        a `UserWarning`, which its `warning` repeats.

    Raises:
        InputError: a bad option. One with no effect gives a `UserWarning`.
        TooLargeError: the model does not fit the device.

    >>> import qburn
    >>> found = train(qburn.uqubo("path:4", 2), depth=2, grow=True, max_evaluations=30)
    >>> len(found.angles), found.optimum <= min(found.history) < found.uniform
    (4, True)
    """
    given = _shape(ansatz, expected_moves, initial_state, mixer) | device_options
    given |= {"train": train, "optimizer": optimizer, "objective": objective, "alpha": alpha}
    given |= {"schedule": schedule, "restarts": restarts, "grow": grow}
    given |= {"angles": None if angles is None else _angles(angles).tolist()}
    open_ended = {"depth": depth, "max_evaluations": max_evaluations, "slack": slack}
    given |= {key: value for key, value in open_ended.items() if value is not None}
    built, options = _ansatz(model, given, exact=train != "device")
    request, measure = (
        Request(_seed(seed), warn=lambda text: warnings.warn(text, stacklevel=4)),
        None,
    )
    device, notices = open_device(options) if train == "device" else (None, [])
    if device is None or device.paid:
        if device:
            notices = ["qaoa.train has no budget, so it trains locally and not on a paid device"]
        else:
            notices = options.only(_LOCAL_OPTIONS).notices("exact", modelled=False)
            notices += options.unused(set(given) - _LOCAL_OPTIONS, "here unless train='device'")
    else:
        program = device.compile(built, request)
        device.admit(program)
        notices += [program.facts["warning"]] if "warning" in program.facts else []
        measure = measure_on(device, program, request)
    for notice in notices:
        warnings.warn(notice, stacklevel=2)
    try:
        found = training.train(built, options, seed=request.seed, measure=measure)
    except NeedsRunFolder as error:
        raise InputError(str(error)) from None
    if found.warning:
        warnings.warn(found.warning, stacklevel=2)
    return found


def deepen(angles: Angles) -> list[float]:
    """Angles for one layer more, by linear interpolation: a good start for training that depth.

    Args:
        angles: all β, then all γ, or a `Training`.

    Returns:
        Two angles more.

    Raises:
        InputError: they are not an even number of finite numbers.

    >>> deepen([1.0, 0.0, 2.0, 4.0])
    [1.0, 0.5, 0.0, 2.0, 3.0, 4.0]
    """
    return schedules.deepen(_angles(angles)).tolist()


def evaluate(
    model: Qubo,
    angles: Angles,
    *,
    ansatz: Kind | None = None,
    expected_moves: float | None = None,
    initial_state: InitialState = None,
    mixer: Mixer = None,
    slack: Slack = None,
) -> Measures:
    """The exact figures of a noiseless circuit, with no shots taken.

    Args:
        model: a QUBO.
        angles: all β, then all γ, or a `Training`. No angles give the initial state: the control.
        ansatz: as for `circuit`; by default the training's, or "xy".
        expected_moves, initial_state, mixer: as for `circuit`. By default a training's named mixer.
        slack: for sQUBO. "qubits" simulates the slack bits, as the circuit has them. "best" leaves
            them out, and gives each choice the energy of its best slack, which no circuit here
            does. By default it is "qubits" up to 2²⁴ amplitudes, and then "best" with a warning.

    Returns:
        The mean energy, the approximation ratio, and the chance of a ground state, of a feasible
        state and of a burning sequence.

    Raises:
        InputError: bad angles or options.
        TooLargeError: the amplitudes do not fit in memory. A circuit of your own that does not keep
            the constraint may have only 20 qubits.

    >>> import qburn
    >>> model = qburn.uqubo("path:4", 2)
    >>> evaluate(model, []).burning_chance, evaluate(model, train(model)).burning_chance > 0.5
    (0.125, True)
    """
    trained = angles if isinstance(angles, Training) and angles.ansatz else None
    if trained and trained.mixer != "complete" and mixer is None:
        mixer = trained.mixer
    kind = ansatz or ("x" if trained and trained.ansatz == "x" else "xy")
    given = _shape(kind, expected_moves, initial_state, mixer)
    if slack := slack or ("best" if trained and trained.slack == "best" else None):
        given["slack"] = slack
    built, _ = _ansatz(model, given, exact=True)
    if trained and (trained.ansatz, trained.mixer) != (built.name, built.mixer):
        raise InputError(
            f"these angles were trained for the ansatz {trained.ansatz!r} with the mixer "
            f"{trained.mixer!r}, and this is {built.name!r} with {built.mixer!r}: give the same "
            "ansatz, initial_state and mixer, or only the training's angles"
        )
    values = _angles(angles, empty=True)
    built.require_room(len(values) // 2, "take shots on a device, and use evaluate_counts")
    return measures.of_angles(built, values)


def evaluate_counts(model: Qubo, counts: Mapping[str, int]) -> Measures:
    """The figures of `evaluate`, estimated from any device's shots.

    Args:
        model: a QUBO.
        counts: as Qiskit gives them, with variable 0 rightmost.

    Returns:
        The figures. With over 2²⁸ feasible states, the ratio and `ground_chance` are None.

    Raises:
        InputError: there are no shots, or a key is not one bit for each variable.

    >>> import qburn
    >>> found = evaluate_counts(qburn.uqubo("path:4", 2), {"00101000": 1, "00000000": 3})
    >>> found.feasible_chance, found.burning_chance
    (0.25, 0.25)
    """
    samples, numbers = samples_of(counts, require_qubo(model).num_variables)
    if not numbers.sum():
        raise InputError("the counts hold no shots")
    return measures.of_shots(Ansatz(model), samples, numbers)


def to_qiskit_angles(model: Qubo, angles: Angles) -> list[float]:
    """The parameters at which Qiskit's `qaoa_ansatz(ising(model)[0])` gives the same state.

    Qiskit's layer is exp(−iγH), then exp(−iβΣX). So its β is ours over −2, and its γ ours over σ.

    Args:
        model: a QUBO.
        angles: for the ansatz "x", which is the one that Qiskit builds.

    Returns:
        All β, then all γ, in the order of that circuit's parameters.

    Raises:
        InputError: bad angles, or a `Training` for another ansatz.

    >>> import qburn
    >>> to_qiskit_angles(qburn.uqubo("path:4", 2), [1.0, 0.0])
    [-0.5, 0.0]
    """
    if isinstance(angles, Training) and angles.ansatz not in (None, "x"):
        raise InputError("Qiskit's qaoa_ansatz has the X mixer: train with ansatz='x'")
    return (_angles(angles).reshape(2, -1) * _to_qiskit(model)).ravel().tolist()


def from_qiskit_angles(model: Qubo, angles: Sequence[float] | Array) -> list[float]:
    """The reverse of `to_qiskit_angles`.

    Args:
        model: a QUBO.
        angles: the parameters of `qaoa_ansatz(ising(model)[0])`, in its order.

    Returns:
        All β, then all γ, for the ansatz "x".

    Raises:
        InputError: they are not an even number of finite numbers.

    >>> import qburn
    >>> from_qiskit_angles(qburn.uqubo("path:4", 2), [-0.5, 0.0])
    [1.0, 0.0]
    """
    return (_angles(angles).reshape(2, -1) / _to_qiskit(model)).ravel().tolist()


def quadratic_program(model: Qubo) -> "QuadraticProgram":
    """The model for qiskit-optimization.

    Args:
        model: a QUBO.

    Returns:
        A program whose variable i is the model's. `model.decode` reads its results.

    Raises:
        InputError: the model is not a QUBO.

    >>> import qburn
    >>> quadratic_program(qburn.uqubo("path:4", 2)).get_num_binary_vars()
    8
    """
    from qiskit_optimization import QuadraticProgram

    bqm = require_qubo(model).bqm
    program = QuadraticProgram(model.formulation)
    program.binary_var_list(model.num_variables)
    program.minimize(bqm.offset, dict(bqm.linear), dict(bqm.quadratic))
    return program


def decode_counts(model: Qubo, counts: Mapping[str, int]) -> Table:
    """Each distinct shot as a sequence, judged by the rule that `qburn.solve` uses.

    Args:
        model: a QUBO.
        counts: as Qiskit gives them, with variable 0 rightmost.

    Returns:
        Rows of `sequence`, `valid`, `strict`, `count` and `energy`, the best and most frequent
        first. A `strict` shot burns the graph as it stands. A `valid` one does so once decoding has
        dropped surplus sources and filled empty radii; a shot with no source never is.

    Raises:
        InputError: a key is not one bit for each variable.

    >>> import qburn
    >>> rows = decode_counts(qburn.uqubo("path:4", 2), {"00000000": 5, "00101000": 1})
    >>> [(row["count"], row["valid"], row["strict"]) for row in rows]
    [(1, True, True), (5, False, False)]
    """
    return decoded_rows(model, *samples_of(counts, require_qubo(model).num_variables))


def _shape(
    ansatz: str, expected_moves: float | None, initial_state: InitialState, mixer: Mixer
) -> dict[str, object]:
    given = {"expected_moves": expected_moves, "initial_state": initial_state, "mixer": mixer}
    return {"ansatz": ansatz} | {key: value for key, value in given.items() if value is not None}


def _seed(seed: int) -> int:
    if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**31:
        raise InputError(f"the seed must be a whole number from 0 to 2³¹ − 1, not {seed!r}")
    return int(seed)


def _ansatz(
    model: Qubo, given: Mapping[str, object], *, exact: bool = False
) -> tuple[Ansatz, QaoaOptions]:
    options = validated(QaoaOptions, given, "qaoa option")
    of_moves = require_qubo(model).formulation == "moves"
    if "expected_moves" in given and not (of_moves and options.ansatz == "xy"):
        raise InputError("expected_moves has no effect except with ansatz='xy' on a model of moves")
    if options.slack and model.formulation != "squbo":
        raise InputError("slack has no effect except on sQUBO")
    if options.slack == "best" and not exact:
        raise InputError("slack='best' has no circuit, so it needs train='local'")
    built = ansatz_of(model, options, Clock(), exact=exact)
    if built.best_slack and not options.slack:
        warnings.warn(BEST_SLACK, stacklevel=3)
    return built, options


def _angles(given: Angles, *, empty: bool = False) -> Array:
    try:
        angles = np.asarray(given.angles if isinstance(given, Training) else given, float)
    except (TypeError, ValueError):
        angles = np.array(np.nan)
    if angles.ndim != 1 or len(angles) % 2 or not np.isfinite(angles).all():
        raise InputError("the angles must be finite numbers: every β, then as many γ")
    if not (empty or len(angles)):
        raise InputError("there are no angles")
    return angles


def _to_qiskit(model: Qubo) -> Array:
    return np.array([[-0.5], [1 / Ansatz(require_qubo(model), "x").scale]])
