"""Reads as a run folder's notes hold them: a job's raw answer, and each step of a decomposition."""

import base64
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from qburn._runtime.machine import Array
from qburn.backends.protocol import Answer, Backend, Request
from qburn.errors import BackendError
from qburn.formulations.qubo import Qubo

__all__ = ["packed", "recorded_step", "unpacked"]


def packed(variables: Iterable[int], values: Array, counts: Iterable[int]) -> dict[str, Any]:
    """Raw reads as JSON can hold them. `values` is reads × variables, binary or spin."""
    bits = np.packbits(np.asarray(values) > 0.5, axis=1)
    return {
        "variables": [int(v) for v in variables],
        "bits": base64.b64encode(bits.tobytes()).decode(),
        "counts": [int(count) for count in counts],
    }


def unpacked(answer: dict[str, Any], variables: Iterable[int]) -> Array:
    """reads × these variables, as 0 or 1."""
    rows = np.frombuffer(base64.b64decode(answer["bits"]), np.uint8)
    bits = np.unpackbits(rows.reshape(-1, (len(answer["variables"]) + 7) // 8 or 1), axis=1)
    column = {v: i for i, v in enumerate(answer["variables"])}
    try:
        return bits[:, [column[v] for v in variables]].astype(np.int8)
    except KeyError:
        raise BackendError(
            f"the answer of job {answer.get('id')} lacks some of its variables"
        ) from None


def recorded_step(
    backend: Backend, models: Sequence[Qubo], request: Request, solve: Callable[[], list[Answer]]
) -> list[Answer]:
    """The answers that `solve` gives for a step's sub-models. A device keeps both as notes.

    The models are stored first, so that a job which no search goes on to use can still be read.
    """
    if not request.notes.durable:
        return solve()
    known = backend.paid or backend.keeps_steps
    if known:
        _keep_models(models, request)
    answers = solve()
    if not (known or backend.paid):
        return answers
    if not known:  # A user's sampler has just sent its first job.
        _keep_models(models, request)
    reads = [
        packed(range(model.num_variables), answer.samples, answer.counts)
        | {"details": answer.details}
        for model, answer in zip(models, answers, strict=True)
    ]
    request.notes.put("reads", reads)
    return answers


def _keep_models(models: Sequence[Qubo], request: Request) -> None:
    stored = [{"bqm": m.bqm.to_serializable(), "variables": m.variables()} for m in models]
    request.notes.put("models", stored)
