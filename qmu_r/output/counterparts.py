"""The manual's page of counterparts, from the table that ``qmu-r scan`` reads."""

from qmu_r.migration.counterparts import counterparts

LIBRARIES = (
    "np is numpy, and pd is pandas. stats, special, optimize, interpolate, signal and spatial are "
    "scipy's. sm and smf are statsmodels.api and statsmodels.formula.api. x and y are arrays, m is "
    "a matrix, s is a pandas column of text, and d is one of dates."
)
_EVIDENCE = (
    "The tests hold each row that computes something to a running R, on generated inputs with "
    "missing values, ties, and negative and whole numbers. They ask for agreement to 1e-9, except "
    "where the trap says otherwise. A row stands for the call that it shows, so check any other "
    "argument with `qmu-r compare`. The tests do not run data.table, forcats, lmom, lmomco, readxl "
    "or tolerance."
)


def manual_page() -> str:
    """The text of docs/counterparts.md."""

    def code(items: list[str]) -> str:
        return ", ".join(f"`{item}`" for item in dict.fromkeys(items) if item)

    def prose(text: str) -> str:
        return text.replace("*", r"\*").replace("[", r"\[")

    lines = [
        "# R's other functions in Python",
        "",
        "This is what to write for the functions that are not [ported](migrating-from-r.md), and "
        "where it can go wrong.",
        "`qmu-r scan` lists the rows that your script needs.",
        LIBRARIES,
        "",
        _EVIDENCE,
        "",
        "<!-- `python -m qmu_r.output.counterparts` prints this page from counterparts.toml. -->",
    ]
    for heading, rows in counterparts().items():
        lines += ["", f"## {heading}", ""]
        if not any(rows[0].python):
            lines += [code([name for row in rows for name in row.r])]
            continue
        lines += ["| R | Python | The trap |", "|---|---|---|"]
        lines += [f"| {code(x.r)} | {code(x.python)} | {prose(x.trap)} |" for x in rows]
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    print(manual_page(), end="")
