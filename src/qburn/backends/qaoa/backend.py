"""A QUBO through QAOA: train, transpile, sample."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

from qburn._runtime.validation import validated
from qburn.backends.protocol import Answer, Backend, Request
from qburn.backends.qaoa import measures
from qburn.backends.qaoa.ansatz import Ansatz
from qburn.backends.qaoa.device_training import measure_on, training_jobs
from qburn.backends.qaoa.devices import (
    AllowanceSpent,
    CompiledAnsatz,
    Device,
    Shots,
    Task,
    fake_device,
)
from qburn.backends.qaoa.options import QaoaOptions, Where
from qburn.backends.qaoa.own_ansatz import ansatz_of
from qburn.backends.qaoa.providers import MeteredSampler
from qburn.backends.qaoa.resources import resources_of
from qburn.backends.qaoa.samplers import site_of
from qburn.backends.qaoa.simulators import Aer, ExactSimulation, OwnSampler
from qburn.backends.qaoa.training import Training, train
from qburn.backends.stored_reads import recorded_step
from qburn.errors import BudgetError, InputError, TooLargeError
from qburn.formulations.qubo import Qubo

__all__ = ["Qaoa", "open_device"]

# The qubits in a model that is not cut down further, and in a sub-model.
_IDEAL, _NOISY, _HARDWARE = (20, 20), (8, 10), (8, 12)
# The user's own mixer may have to be simulated gate by gate, on all 2ⁿ states.
_OWN_ANSATZ_QUBITS = 14
# Aer takes seconds on so many qubits, and twice as long for each one more. A wider model goes to
# the exact simulation if the device is left open.
_AER_QUBITS = 20
# There a layer costs little, so it gets these options, unless any of the next were given.
_DEEP = {"depth": 30, "schedule": "ramp"}
_SHALLOW_IF_GIVEN = {"depth", "angles", "grow", "optimizer", "initial_state"}


def open_device(options: QaoaOptions) -> tuple[Device, list[str]]:
    """The device that the options name, not yet connected, and notices about the options."""
    site = None if options.sampler is None else site_of(options.sampler, options.paid)
    where: Where = site.where if site else "aer" if options.device == "auto" else options.device
    device: Device
    if where in ("ibm", "own-ibm"):
        from qburn.backends.qaoa.ibm import Ibm

        device = Ibm(options, site.target if site else None)
    elif site is None:
        device = ExactSimulation(options) if where == "exact" else Aer(options)
    else:
        device = OwnSampler(options, site) if site.stock else MeteredSampler(options, site)
    notices = options.notices(where, modelled=device.target is not None or where == "ibm")
    if site and not site.known:
        notices.append(
            f"qburn cannot tell where {device.name} runs, and books only its jobs at IBM: if it "
            "pays another provider, set paid=True"
        )
    return device, notices


class Qaoa(Backend):
    name = "qaoa"
    hardware = sparse = True

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = checked = validated(QaoaOptions, options, "qaoa option")
        self._device, self.notices = open_device(checked)
        self._stepper = device = self._device
        self._deep: Device | None = None
        # Thousands of steps are too slow on Aer, and without noise its shots would be the same.
        if checked.device == "auto" and checked.plain:
            self._stepper = ExactSimulation(checked)
        self.reads, self.paid, self.metered = checked.shots, device.paid, device.metered
        ideal = device.target is None and device.noise is None
        preferred, most = _HARDWARE if self.paid else _IDEAL if ideal else _NOISY
        if checked.own_circuits:
            most = min(most, _OWN_ANSATZ_QUBITS)
        self.preferred_variables = min(preferred, most, device.width)
        self.max_variables = min(most, device.width)

    @property
    def space(self) -> str:
        """What a control must draw from to be fair: "choices" or "bits"."""
        named = isinstance(self._options.mixer, str | None)
        return "choices" if self._options.ansatz == "xy" and named else "bits"

    def encoding_for(self, formulation: str) -> str:
        """Without noise, `xy` gives a choice the same chance in both, and a tree takes fewer gates.

        The QUBO of moves is a star already, and gains too little to pay for growing trees.
        """
        options = self._options
        of_bits = options.own_circuits or options.changed(["ansatz", "angles", "pass_manager"])
        return "one-hot" if of_bits or formulation == "moves" else "tree"

    def solve(self, model: Qubo, request: Request) -> Answer:
        device, ansatz = self._placed(model, request)

        def prepare() -> list[Task]:
            [program] = self._compile(device, [ansatz], request)
            training = self._train(device, program, request)
            terms = program.facts | {"angles": training.angles, "training": asdict(training)}
            return [Task(program, training.angles, terms)]

        [shots] = self._run(device, prepare, request)
        found = measures.of_shots(ansatz, shots.samples, shots.counts)
        depth = shots.terms.get("depth", device.options.depth)
        details = asdict(found) | measures.costs(found.burning_chance, depth)
        return _answer(shots, depth, details | {"control": asdict(measures.of_start(ansatz))})

    def _placed(self, model: Qubo, request: Request) -> tuple[Device, Ansatz]:
        """The device and the ansatz for a model that is not a decomposition's."""
        options, wide = self._options, model.num_variables > _AER_QUBITS
        exact = isinstance(self._stepper, ExactSimulation)
        ansatz = ansatz_of(model, options, request.clock, exact=exact)
        only_aer = not ansatz.differentiable and options.device == "auto"
        if not exact or only_aer or not (wide or ansatz.best_slack):
            return self._device, ansatz
        given = options.model_fields_set
        if (
            wide
            and ansatz.name == "xy"
            and options.train != "device"
            and not given & _SHALLOW_IF_GIVEN
        ):
            deep = {key: value for key, value in _DEEP.items() if key not in given}
            self._deep = self._deep or ExactSimulation(options.model_copy(update=deep))
            return self._deep, ansatz
        return self._stepper, ansatz

    def _steps(self, models: Sequence[Qubo], request: Request) -> list[Ansatz]:
        exact = isinstance(self._stepper, ExactSimulation)
        return [ansatz_of(model, self._options, request.clock, exact=exact) for model in models]

    def solve_many(self, models: Sequence[Qubo], request: Request) -> list[Answer]:
        return recorded_step(self, models, request, partial(self._solve_step, models, request))

    def _solve_step(self, models: Sequence[Qubo], request: Request) -> list[Answer]:
        ansatze = self._steps(models, request)

        def prepare() -> list[Task]:
            programs = self._compile(self._stepper, ansatze, request)
            angles, terms = self._carried(programs[0], request)
            return [Task(program, angles, program.facts | terms) for program in programs]

        answers = []
        for ansatz, shots in zip(ansatze, self._run(self._stepper, prepare, request), strict=True):
            found = measures.of_shots(ansatz, shots.samples, shots.counts, burning=False)
            known = {key: value for key, value in vars(found).items() if value is not None}
            answers.append(_answer(shots, self._options.depth, known))
        return answers

    def plan(self, model: Qubo, request: Request) -> dict[str, Any]:
        device, ansatz = self._placed(model, request)
        return self._plan(device, [ansatz], request)

    def plan_many(self, models: Sequence[Qubo], request: Request) -> dict[str, Any]:
        return self._plan(self._stepper, self._steps(models, request), request)

    def close(self) -> None:
        self._device.close()

    def _run(
        self, device: Device, prepare: Callable[[], list[Task]], request: Request
    ) -> list[Shots]:
        """A warning given when a job was sent is repeated in the process that collects it."""
        taken = device.run(prepare, request, "job")
        self.paid = self._device.paid
        for shots in taken:
            if "warning" in shots.terms:
                device.warn(shots.terms["warning"], request)
        return taken

    def _compile(
        self, device: Device, ansatze: list[Ansatz], request: Request
    ) -> list[CompiledAnsatz]:
        """Whatever is wrong with a job is said here, before anything is sent."""
        device.connect(max(ansatz.model.num_variables for ansatz in ansatze), request)
        programs = [device.compile(ansatz, request) for ansatz in ansatze]
        model = ansatze[0].model
        idle = ["expected_moves"] * (model.formulation != "moves") + ["retrain"] * (
            model.stay is None
        )
        idle += ["slack"] * (model.formulation != "squbo")
        for name in self._options.changed(idle):
            kind = "whole" if model.stay is None else model.formulation
            device.warn(f"the qaoa option {name} has no effect on a {kind} model", request)
        for program in programs:
            device.admit(program)
            if "warning" in program.facts:
                device.warn(program.facts["warning"], request)
        if device.paid and self._options.sampler is None and self._options.fake_device:
            device.warn(
                "the qaoa option fake_device has no effect once there is an account", request
            )
        return programs

    def _train(
        self,
        device: Device,
        program: CompiledAnsatz,
        request: Request,
        carried: list[float] | None = None,
    ) -> Training:
        options = device.options
        measure = measure_on(device, program, request) if options.train == "device" else None
        training = train(
            program.ansatz, options, seed=request.seed, measure=measure, carried=carried
        )
        # In a decomposition, one sub-model with nothing to gain says little of the next.
        if training.warning and (program.ansatz.model.stay is None or not training.history):
            device.warn(training.warning, request)
        return training

    def _carried(
        self, program: CompiledAnsatz, request: Request
    ) -> tuple[list[float], dict[str, Any]]:
        """The angles for a step, and what its details say of them.

        γ is in units of each model's own spread, so angles suit the next step too. The first models
        are far from typical, so local training takes them up again at steps 2, 4, 8 and so on.
        """
        options, model = self._options, program.ansatz.model
        shaping = {"depth", "expected_moves", "train", "objective", "alpha", "angles"}
        shaping |= {*options.changed(["schedule", "slack"])}
        shaping |= {"mixer"} if options.mixer_name != "complete" else set()
        setting = [program.ansatz.name, model.formulation, options.model_dump(include=shaping)]
        kept = request.memory.get("angles")
        if not kept or kept["setting"] != setting:
            kept = {"format_version": 1, "setting": setting, "steps": 0, "angles": None}
        step = kept["steps"] + 1
        due = options.retrain and options.train == "local" and step.bit_count() == 1
        if kept["angles"] is None or due:
            training = self._train(self._stepper, program, request, kept["angles"])
            kept = kept | {"angles": training.angles, "how": training.how, "trained_at": step}
        request.memory.put("angles", kept | {"steps": step})
        terms = {"angles_from": kept["how"], "trained_at_step": kept["trained_at"]}
        return kept["angles"], {"angles": kept["angles"]} | terms

    def _plan(self, device: Device, ansatze: list[Ansatz], request: Request) -> dict[str, Any]:
        options, facts = device.options, dict[str, Any](fits=True)
        widest = max(ansatze, key=lambda ansatz: ansatz.model.num_variables)
        facts["qubits"] = qubits = widest.model.num_variables
        if options.device == "ibm" and options.sampler is None:
            from qburn.backends.qaoa.runtime import NoAccount

            try:
                device.connect(qubits, request)
            except NoAccount:
                target = fake_device(options.fake_device or "FakeFez")
                device = Device(target.name, options, target)
                device.paid = True
                facts["notice"] = (
                    f"no IBM Quantum account, so this is for {target.name}, a snapshot"
                )
        try:
            programs = [device.compile(ansatz, request) for ansatz in ansatze]
            facts |= max(programs, key=lambda p: p.facts.get("two_qubit_gates", 0)).facts
            if "estimated_qpu_seconds" in facts or options.train == "device":
                facts |= self._cost(device, programs, request)
            for program in programs:
                device.admit(program)
            facts |= device.allowance(facts.get("estimated_qpu_seconds", 0.0), request)
        except AllowanceSpent as error:
            return facts | {"fits": False, "cause": "allowance", "reason": str(error)}
        except (InputError, BudgetError) as error:
            if isinstance(error, TooLargeError) and "two_qubit_gates" not in facts:
                circuit = ansatz_of(widest.model, options, request.clock)
                sizes = resources_of(circuit, options, device.target, request)
                facts |= device.heading(circuit) | sizes.model_dump(exclude_none=True)
            return facts | {"fits": False, "reason": str(error)}
        return facts

    def _cost(
        self, device: Device, programs: list[CompiledAnsatz], request: Request
    ) -> dict[str, Any]:
        each = programs[0].facts.get("estimated_qpu_seconds", 0.0)
        extra = training_jobs(device, each, request.budget) * (self._options.train == "device")
        cost: dict[str, Any] = {"jobs": 1 + extra} | ({"training_jobs": extra} if extra else {})
        if each:
            last = device.seconds([program.circuit for program in programs])
            cost["estimated_qpu_seconds"] = last + extra * each
        return cost


def _answer(shots: Shots, depth: int, measured: dict[str, Any]) -> Answer:
    """A simulator's seconds say nothing of a device's, so the cost is counted in layers."""
    layers = int(shots.counts.sum()) * depth
    return Answer(shots.samples, shots.counts, details=shots.terms | {"layers": layers} | measured)
