"""Runs an R script or document under r/record.R, and reads its record."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qmu_r.display import visible
from qmu_r.migration import paths
from qmu_r.migration.folder_watch import FolderWatch, quoted_files
from qmu_r.migration.processes import Run
from qmu_r.migration.r_objects import fields_of, read_objects
from qmu_r.migration.rscript import R_CODE, find_rscript
from qmu_r.migration.sources import Code, evaluates_by_default, read_code, read_document
from qmu_r.migration.values import Vector
from qmu_r.migration.workspaces import (
    Assigned,
    Branches,
    Input,
    OwnWarning,
    Printed,
    Site,
    Unrun,
    Workspace,
)

_WORDING_ITSELF = ("cat", "message", "writeLines")


@dataclass(frozen=True)
class RFiles:
    """What Python's run must know of R's files.

    ``earlier`` has the content that a file had before the script built on it. ``spellings`` are
    the paths by which the script reached each file that it wrote, which differ for a link.
    """

    earlier: dict[Path, bytes]
    spellings: dict[Path, Path]
    made_folders: list[Path]


def run_r(run: Run) -> tuple[Workspace, RFiles]:
    code, document = _prepare(run)
    rscript = find_rscript(
        run.settings.rscript,
        f"to run {visible(run.script)}. Or end the script with save.image() where there is an R, "
        "and compare with that .RData file",
    )
    watch = FolderWatch(run.roots)
    data, output = run.execute(
        [rscript, str(R_CODE / "record.R")], {"QMU_R_START": run.settings.start}
    )
    record = fields_of(read_objects(data))
    if document and _flag(record["is_knitted"]):
        code = document
    return _with_files(_workspace(record, code, output), record, watch.changed(), run)


def _prepare(run: Run) -> tuple[Code, Code | None]:
    """The code to run without knitr, and any document for it. Both are left for the recorder."""
    document = read_document(run.script)
    try:
        code = read_code(run.script, "r", start=run.settings.start)
    except ValueError as refusal:
        if document is None:
            raise
        code, said = Code(), f"{refusal}. R's package knitr would follow it; install that"
        (run.folder / "needs-knitr.txt").write_bytes(said.encode())
    (run.folder / "code.R").write_bytes(code.text.encode())
    if document:
        (run.folder / "document.Rmd").write_bytes(document.text.encode())
        if not evaluates_by_default(document.lines):
            (run.folder / "eval-false").touch()
    return code, document


def _each(listed: Any) -> list[dict[str, Any]]:
    return [*map(fields_of, listed.values)] if listed else []


def _flag(value: Vector) -> bool:
    return bool(value.cells[0])


def _number(value: Vector) -> int:
    return int(value.cells[0])


def _texts(value: Vector) -> list[str]:
    return [text for text in value.cells.tolist() if text is not None]


def _span(lines: Vector) -> range:
    first, last = map(int, lines.cells)
    return range(first, last + 1)


def _workspace(record: dict[str, Any], code: Code, output: str) -> Workspace:
    described = _each(record["sites"])
    sites = [_site(site, described, code) for site in described]

    def site_of(entry: dict[str, Any]) -> Site | None:
        return _site_numbered(entry["site"], sites)

    lines = {what: [*map(int, x.cells)] for what, x in fields_of(record["passed_over"]).items()}
    return Workspace(
        [_assigned(each, site_of(each)) for each in _each(record["values"])],
        record["stream"],
        fields_of(record["versions"]),
        is_script=True,
        output=output,
        sites=sites,
        printed=[
            Printed(at + 1, x["value"], site_of(x)) for at, x in enumerate(_each(record["printed"]))
        ],
        warnings=[OwnWarning(x["text"].cells[0], site_of(x)) for x in _each(record["warnings"])],
        texts=_texts(record["texts"]),
        numbers=record["numbers"].cells.tolist(),
        rounds=code.rounds,
        choices=[
            Branches(_number(each["line"]), [*map(_texts, each["branches"].values)])
            for each in _each(record["choices"])
        ],
        unrun=[Unrun(_span(x["lines"]), x["code"].cells[0]) for x in _each(record["unrun"])],
        follows_functions=_flag(record["follows_functions"]),
        passed_over=code.passed_over | lines,
        is_knitted=_flag(record["is_knitted"]),
    )


def _site_numbered(number: Vector, sites: list[Site]) -> Site | None:
    return sites[_number(number) - 1] if _number(number) else None


def _site(site: dict[str, Any], sites: list[dict[str, Any]], code: Code) -> Site:
    lines, step = _span(site["lines"]), _number(site["within"])
    shown, text = frozenset(site["shown"].cells), code.lines[lines.start - 1].strip()
    return Site(
        lines,
        f"{text} ..." if len(lines) > 1 else text,
        step,
        _number(sites[step - 1]["lines"]),
        frozenset(site["mentions"].cells),
        shown - {""},
        bool(shown) and "" not in shown,
        frozenset(_texts(site["uses"])),
        site["calls"].cells[0] in _WORDING_ITSELF,
        site["picks"] and [*map(_texts, site["picks"].values)],
    )


def _assigned(entry: dict[str, Any], site: Site | None) -> Assigned:
    flags = {name: _flag(value) for name, value in entry.items() if name.startswith("is_")}
    return Assigned(entry["name"].cells[0], entry["value"], site=site, **flags)


def _with_files(
    r: Workspace, record: dict[str, Any], changed: list[Path], run: Run
) -> tuple[Workspace, RFiles]:
    """The workspace with its files. The ``changed`` ones are those that any program wrote."""
    roots, libraries = [*map(str, run.roots)], [str(Path(x)) for x in record["libraries"].cells]
    saved_images = {Path(name).resolve() for name in record["workspaces"].cells}
    sites, inputs, earlier, spellings, needs, read = {}, {}, {}, {}, {}, set()
    folders = []
    for file in _each(record["files"]):
        path = (spelt := Path(file["path"].cells[0])).resolve()
        is_users = path.is_file() and paths.is_the_users(str(path), roots, libraries)
        if not is_users or path in saved_images or paths.is_plot(path):
            continue
        if copy := file["earlier"].cells[0]:
            earlier[path] = needs[path] = Path(copy).read_bytes()
        if _flag(file["is_written"]):
            sites[path], spellings[spelt] = _site_numbered(file["site"], r.sites), path
            folders += [Path(each).parent for each in file["spellings"].cells]
        site = _site_numbered(file["read_at"], r.sites)
        if site and (path in earlier or path not in sites):
            read.add(path)
            content = earlier[path] if path in earlier else path.read_bytes()
            reached = [*map(Path, file["spellings"].cells)]
            if paths.is_code(path):
                needs |= dict.fromkeys(reached, content)
            else:
                inputs[path] = Input(content, reached, site)

    # Compiled code or another program writes unseen, but so does the user's editor.
    programs, (read_by_workers, by_workers) = _texts(record["programs"]), run.files_of_r_workers()
    quoted = quoted_files([*r.texts, *run.settings.arguments], run.roots)
    explained = {*sites, *saved_images, *by_workers}
    unexplained = [path for path in changed if path not in explained]
    unseen = [x for x in unexplained if x not in read and (programs or x in quoted)]
    files = {path: path.read_bytes() for path in [*sites, *by_workers, *unseen]}
    for path in {*read_by_workers, *(quoted if programs else ())} - {*files, *read}:
        if paths.is_code(path):
            needs[path] = path.read_bytes()
        else:
            inputs[path] = Input(path.read_bytes(), [path])
    workspace = replace(
        r,
        files=files,
        file_sites={path: site for path, site in sites.items() if site},
        unseen_files=unseen,
        works_unseen=bool(programs),
        ran_programs="own" in programs,
        folders=folders,
        inputs=inputs,
        other_needs=needs,
        changed_by_others=[path for path in unexplained if path not in unseen],
    )
    return workspace, RFiles(
        earlier, spellings, [Path(x).resolve() for x in record["made_folders"].cells]
    )
