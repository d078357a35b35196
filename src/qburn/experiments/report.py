"""A study as one HTML page that needs nothing else, and a CSV file in QOBLIB's fields."""

from collections.abc import Sequence
from pathlib import Path

from qburn._runtime.files import write_text
from qburn.errors import InputError
from qburn.experiments import page
from qburn.experiments.digest import digest, filled
from qburn.experiments.qoblib import Authors, submission
from qburn.experiments.statistics import Rows, groups_of
from qburn.experiments.study import Study
from qburn.problem.variant import Variant
from qburn.records.result import Result
from qburn.tables import csv_text

__all__ = ["write_report"]

_CSV_START = b"Problem,Submitter,"
_PROBE_COLUMNS = (
    *("length", "backend", "formulation", "qubo_encoding", "variables", "couplers", "reads"),
    *("dropped_reads", "valid_reads", "strict_reads", "uniform_chance", "physical_qubits"),
    *("longest_chain", "chain_break_rate", "outcome", "seconds"),
)
_MOST_PROBES = 200  # A witness loop can have thousands, and the last are the ones that tell.
_DEVICE_FACTS = (
    *("device", "solver", "solver_version", "graph_id", "topology", "emulated", "plan"),
    *("calibration_date", "parameters", "qubits", "physical_qubits", "layout", "longest_chain"),
    *("chain_strength", "chain_break_rate", "chain_break_method", "gate_counts", "circuit_depth"),
    *("two_qubit_gates", "two_qubit_depth", "timing", "quota_conversion_rate"),
)


def write_report(
    study: Study, output: Path | None, authors: Authors, pictures: Sequence[tuple[str, bytes]]
) -> tuple[Path, Path]:
    """Write the page and the CSV file beside it, and give their paths.

    Args:
        study: what `open_study` gave.
        output: the page; by default in the run's folder, or beside the file that was read. A study
            of several has `report.html` in the current folder.
        authors: for QOBLIB's first fields.
        pictures: each one's description, and its PNG data.
    """
    output = output or _default_page(study.paths)
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output}: a report's page is an .html file")
    table, groups = _csv_beside(output), groups_of(study.rows)
    fields = [submission(runs, authors) for runs in groups]

    parts = _of_run(study.result) if study.result else _of_sweep(study.rows)
    parts += [page.text(note, "notice") for note in study.notes]
    parts += [page.picture(*each) for each in pictures]
    parts += [page.heading("QOBLIB's fields"), page.text(f"{table.name} has the same, as CSV.")]
    for runs, own in zip(groups, fields, strict=True):
        names = (
            own["Problem"],
            *(runs[0][key] for key in ("backend", "formulation", "parameters")),
        )
        parts.append(page.folded(", ".join(filter(None, names)), page.facts(own), len(groups) == 1))
    title = study.result.graph.name if study.result else ", ".join(p.name for p in study.paths)
    write_text(output, page.document(title, parts))
    write_text(table, csv_text(fields))
    return output, table


def _default_page(sources: Sequence[Path]) -> Path:
    source, *others = sources
    if others:
        return Path("report.html")
    return source / "report.html" if source.is_dir() else source.with_suffix(".report.html")


def _csv_beside(output: Path) -> Path:
    """It replaces only an earlier report, since study.html lies beside the sweep's study.csv."""
    for path in (output.with_suffix(".csv"), output.with_suffix(".report.csv")):
        try:
            with path.open("rb") as file:
                if file.read(len(_CSV_START)) == _CSV_START:
                    return path
        except FileNotFoundError:
            return path
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None
    raise InputError(f"{path} is not a report, and will not be overwritten: choose another name")


def _of_run(result: Result) -> list[str]:
    credit = result.credit
    if credit and not result.sampler:
        credit = f"not tested in qburn {result.qburn_version}, which said: {credit}"
    proof = result.certificate
    answer = {
        "vertices": result.graph.vertices,
        "edges": result.graph.edges,
        "problem": None if result.problem == Variant() else str(result.problem),
        **result.sequence_rows(),
        "length": result.length,
        "lower bound": f"{result.lower_bound} ({proof.method} certificate, by {proof.proved_by})",
        "proved optimal": result.optimal,
        "found by": result.found_by,
        "encoding": result.qubo_encoding,
        "sampler": credit,
        "status": result.status,
        "error": result.error,
        "cloud jobs": result.jobs or None,
    }
    parts = [page.facts({key: value for key, value in answer.items() if value is not None})]
    parts += [page.text(notice, "notice") for notice in result.graph.notices + result.notices]
    parts += [page.text(f"Not yet counted: {job}", "notice") for job in result.pending]
    return parts + _of_probes(result)


def _of_probes(result: Result) -> list[str]:
    parts, probes = [], result.probes[-_MOST_PROBES:]
    for probe in reversed(result.probes):
        device = {key: probe[key] for key in _DEVICE_FACTS if getattr(probe, key, None) is not None}
        if device:
            parts += [page.heading("The device, in its last probe"), page.facts(device)]
            break
    if probes:
        parts.append(page.heading("Probes"))
        if len(probes) < len(result.probes):
            parts.append(page.text(f"These are the last {len(probes)} of {len(result.probes):,}."))
        rows = [{key: getattr(probe, key, None) for key in _PROBE_COLUMNS} for probe in probes]
        parts.append(page.table(filled([r | {"couplers": r["couplers"] or None} for r in rows])))
    return parts


def _of_sweep(rows: Rows) -> list[str]:
    lines, notes = digest(rows)
    parts = [page.table(lines), *map(page.text, notes)]
    for column in ("error", "notices"):
        shown = ("graph", "backend", "parameters", "seed", column)
        if marked := [{key: row[key] for key in shown} for row in rows if row[column]]:
            label = f"{len(marked):,} of {len(rows):,} runs have {column.removesuffix('s')}s"
            parts.append(page.folded(label, page.table(marked), column == "error"))
    return parts
