"""What can be told of a user's own V2 sampler: the device and noise to transpile for.

Nothing here decides what is booked at IBM: the meter sees each post.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from qiskit.primitives import BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2

from qburn._runtime.reach import reachable
from qburn.backends.metering.lasting import has_own_meter
from qburn.backends.qaoa.options import Where

if TYPE_CHECKING:
    from qiskit_aer.noise import NoiseModel

__all__ = ["SamplerSite", "site_of"]

_LOCAL = ("qiskit.", "qiskit_aer.", "qiskit_ibm_runtime.fake_provider.")
_QISKIT = ("qiskit", "qiskit_aer", "qiskit_ibm_runtime")


@dataclass(frozen=True)
class SamplerSite:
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


def site_of(sampler: BaseSamplerV2, paid: bool | None) -> SamplerSite:
    """`paid` is the user's word, which holds for any backend but IBM's."""
    parts = list(reachable([sampler], (BackendV2,)))
    backends = [part for part in parts if isinstance(part, BackendV2)]
    for backend in backends:
        if hasattr(backend, "service"):  # Only a real IBM backend has one.
            plain = _is_runtimes(sampler) and not has_own_meter(backend.service)
            where: Where = "own-ibm" if plain else "wrapped-ibm"
            return SamplerSite(where, backend, None, True, False)
    remote = list(filter(_is_remote, backends))
    target = next(iter(remote + backends), None)
    if paid or (paid is None and remote):
        return SamplerSite("own-remote", target, None, True, False)
    simulated = any(isinstance(part, BackendV2 | StatevectorSampler) for part in parts)
    stock = type(sampler).__module__.partition(".")[0] in _QISKIT and not remote
    return SamplerSite("own", *_simulation(target, parts), simulated or paid is not None, stock)


def _is_runtimes(sampler: BaseSamplerV2) -> bool:
    """Whether its `run` is Runtime's own, and bound to it. Only that is known to send one job."""
    module = getattr(sampler.run, "__module__", None) or ""
    bound = getattr(sampler.run, "__self__", None) is sampler
    return bound and module.startswith("qiskit_ibm_runtime.")


def _is_remote(backend: BackendV2) -> bool:
    from qiskit_aer.backends.aerbackend import AerBackend

    return not (isinstance(backend, AerBackend) or type(backend).__module__.startswith(_LOCAL))


def _simulation(
    target: BackendV2 | None, parts: list[object]
) -> tuple[BackendV2 | None, "NoiseModel | None"]:
    """The device and the noise that a local sampler simulates."""
    from qiskit_aer.backends.aerbackend import AerBackend
    from qiskit_aer.noise import NoiseModel

    noises = [part for part in parts if isinstance(part, NoiseModel)]
    if isinstance(target, AerBackend):
        noises.append(target.options.get("noise_model"))
        if target.coupling_map is None:  # A plain simulator, which takes any gate.
            target = None
    return target, next((n for n in noises if n is not None and not n.is_ideal()), None)
