"""Runs an R script or document under r/record.R, and reads its record."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from qmu_r.display import visible
from qmu_r.migration import paths
from qmu_r.migration.folder_watch import FolderWatch, quoted_files
from qmu_r.migration.processes import Run
from qmu_r.migration.r_objects import fields_of, read_objects
from qmu_r.migration.rscript import R_CODE, find_rscript
from qmu_r.migration.sources import ScriptCode, evaluates_by_default, read_code, read_document
from qmu_r.migration.values import Vector
from qmu_r.migration.workspaces import (
    Assigned,
    Branches,
    InputFile,
    OwnWarning,
    Printed,
    Site,
    Unrun,
    Workspace,
)

_FREE_TEXT_FUNCTIONS = ("cat", "message", "writeLines")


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


def _prepare(run: Run) -> tuple[ScriptCode, ScriptCode | None]:
    """Write the code for the recorder, and return it.

    The first result is the code to run without knitr. The second is the document for knitr, or None
    for a plain script.
    """
    document = read_document(run.script)
    try:
        code = read_code(run.script, "r", start=run.settings.start)
    except ValueError as refusal:
        if document is None:
            raise
        code, message = ScriptCode(), f"{refusal}. R's package knitr would follow it; install that"
        (run.folder / "needs-knitr.txt").write_bytes(message.encode())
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


def _workspace(record: dict[str, Any], code: ScriptCode, output: str) -> Workspace:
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


def _site(site: dict[str, Any], sites: list[dict[str, Any]], code: ScriptCode) -> Site:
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
        site["calls"].cells[0] in _FREE_TEXT_FUNCTIONS,
        site["picks"] and [*map(_texts, site["picks"].values)],
    )


def _assigned(entry: dict[str, Any], site: Site | None) -> Assigned:
    flags = {name: _flag(value) for name, value in entry.items() if name.startswith("is_")}
    return Assigned(entry["name"].cells[0], entry["value"], site=site, **flags)


@dataclass
class _FileUse:
    """The user's files that the recorder saw the script read and write.

    ``written`` has the site at which each file was opened. ``read`` includes files of code. The
    other fields are those of `Workspace` and `RFiles`.
    """

    written: dict[Path, Site | None] = field(default_factory=dict)
    read: set[Path] = field(default_factory=set)
    inputs: dict[Path, InputFile] = field(default_factory=dict)
    other_needs: dict[Path, bytes] = field(default_factory=dict)
    earlier: dict[Path, bytes] = field(default_factory=dict)
    spellings: dict[Path, Path] = field(default_factory=dict)
    folders: list[Path] = field(default_factory=list)

    def add_recorded(self, file: dict[str, Any], sites: list[Site]) -> None:
        """Add one entry of the recorder's list of files."""
        spelt = Path(file["path"].cells[0])
        path = spelt.resolve()
        if copy := file["earlier"].cells[0]:
            self.earlier[path] = self.other_needs[path] = Path(copy).read_bytes()
        if _flag(file["is_written"]):
            self.written[path] = _site_numbered(file["site"], sites)
            self.spellings[spelt] = path
            self.folders += [Path(each).parent for each in file["spellings"].cells]
        read_at = _site_numbered(file["read_at"], sites)
        # A file that the script created and then read back is not an input.
        if read_at and (path in self.earlier or path not in self.written):
            self.read.add(path)
            content = self.earlier[path] if path in self.earlier else path.read_bytes()
            self.add_input(path, content, [*map(Path, file["spellings"].cells)], read_at)

    def add_input(
        self, path: Path, content: bytes, spellings: list[Path], site: Site | None = None
    ) -> None:
        """Add a file that was read, as data or as code that a trial must copy."""
        if paths.is_code(path):
            self.other_needs |= dict.fromkeys(spellings, content)
        else:
            self.inputs[path] = InputFile(content, spellings, site)


def _recorded_files(
    record: dict[str, Any], sites: list[Site], saved_images: set[Path], run: Run
) -> _FileUse:
    """Return how the script used the user's files, other than plots and saved workspaces."""
    roots, libraries = [*map(str, run.roots)], [str(Path(x)) for x in record["libraries"].cells]
    use = _FileUse()
    for file in _each(record["files"]):
        path = Path(file["path"].cells[0]).resolve()
        is_users = path.is_file() and paths.is_the_users(str(path), roots, libraries)
        if is_users and path not in saved_images and not paths.is_plot(path):
            use.add_recorded(file, sites)
    return use


def _with_files(
    r: Workspace, record: dict[str, Any], changed: list[Path], run: Run
) -> tuple[Workspace, RFiles]:
    """Return the workspace with its files. The ``changed`` ones were written by any program."""
    saved_images = {Path(name).resolve() for name in record["workspaces"].cells}
    use = _recorded_files(record, r.sites, saved_images, run)
    programs = _texts(record["programs"])
    read_by_workers, written_by_workers = run.files_of_r_workers()
    quoted = quoted_files([*r.texts, *run.settings.arguments], run.roots)

    # The recorder misses what compiled code or another program writes, but the user's editor may
    # have changed a file too. So a change counts as the script's only if it ran such code, or names
    # the file.
    explained = {*use.written, *saved_images, *written_by_workers}
    unexplained = [path for path in changed if path not in explained]
    unseen = [x for x in unexplained if x not in use.read and (programs or x in quoted)]
    files = {path: path.read_bytes() for path in [*use.written, *written_by_workers, *unseen]}
    for path in {*read_by_workers, *(quoted if programs else ())} - {*files, *use.read}:
        use.add_input(path, path.read_bytes(), [path])

    workspace = replace(
        r,
        files=files,
        file_sites={path: site for path, site in use.written.items() if site},
        unseen_files=unseen,
        works_unseen=bool(programs),
        ran_programs="own" in programs,
        folders=use.folders,
        inputs=use.inputs,
        other_needs=use.other_needs,
        changed_by_others=[path for path in unexplained if path not in unseen],
    )
    made_folders = [Path(x).resolve() for x in record["made_folders"].cells]
    return workspace, RFiles(use.earlier, use.spellings, made_folders)
