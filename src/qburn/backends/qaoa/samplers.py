"""What can be told of a user's own V2 sampler: where it runs, who pays, and with what noise."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from qiskit.primitives import BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2

from qburn.backends.qaoa.options import Where

if TYPE_CHECKING:
    from qiskit_aer.noise import NoiseModel

__all__ = ["Origin", "origin_of"]

_LOCAL = ("qiskit.", "qiskit_aer.", "qiskit_ibm_runtime.fake_provider.")
_NESTING = 4


@dataclass(frozen=True)
class Origin:
    """What was found in a sampler, through any wrappers.

    Attributes:
        target: the backend that its circuits must fit, if any.
        known: a backend or a simulator was found. If not, nobody knows whether it is paid for.
        stock: it is one of Qiskit's own classes, so a copy in another process will do as well.
    """

    where: Where
    target: BackendV2 | None
    noise: "NoiseModel | None"
    known: bool
    stock: bool


def origin_of(sampler: BaseSamplerV2, paid: bool | None) -> Origin:
    """`paid` is the user's word, which holds for any backend but IBM's."""
    from qiskit_aer.backends.aerbackend import AerBackend
    from qiskit_aer.noise import NoiseModel

    parts = list(_parts(sampler, _NESTING, set()))
    backends = [part for part in parts if isinstance(part, BackendV2)]
    remote = [
        backend
        for backend in backends
        if not (isinstance(backend, AerBackend) or type(backend).__module__.startswith(_LOCAL))
    ]
    target = next(iter(remote + backends), None)
    stock = type(sampler).__module__.startswith(("qiskit.", "qiskit_aer.", "qiskit_ibm_runtime."))
    # Only a real IBM backend has a service, and only Runtime's sampler takes a cap and tags.
    if ibm := [backend for backend in backends if hasattr(backend, "service")]:
        direct = hasattr(getattr(sampler, "options", None), "max_execution_time")
        return Origin("own-ibm" if direct else "own-remote", ibm[0], None, True, False)
    if paid or (remote and paid is None):
        return Origin("own-remote", target, None, True, False)
    noises = [part for part in parts if isinstance(part, NoiseModel)]
    if isinstance(target, AerBackend):
        noises.append(target.options.get("noise_model"))
        if target.coupling_map is None:  # A plain simulator, which takes any gate.
            target = None
    noise = next((noise for noise in noises if noise is not None and not noise.is_ideal()), None)
    known = paid is not None or bool(backends)
    known |= any(isinstance(part, StatevectorSampler) for part in parts)
    return Origin("own", target, noise, known, stock and not remote)


def _parts(thing: object, depth: int, seen: set[int]) -> Iterator[object]:
    """The thing, and what it holds in its attributes and containers, short of a backend's."""
    if id(thing) in seen:
        return
    seen.add(id(thing))
    yield thing
    if not depth or isinstance(thing, BackendV2 | type) or type(thing).__name__ == "module":
        return
    if isinstance(thing, Mapping):
        inside = list(thing.values())
    elif isinstance(thing, list | tuple):
        inside = list(thing[:100])
    else:
        inside = list(getattr(thing, "__dict__", {}).values())
    for part in inside:
        yield from _parts(part, depth - 1, seen)
