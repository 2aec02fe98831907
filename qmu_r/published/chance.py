"""Judges simulated figures and claims, so that a correct product does not fail by chance."""

from dataclasses import dataclass

from scipy import special

from qmu_r.published.section import Check, CheckOutcome
from qmu_r.studies.catalog import simulate
from qmu_r.studies.engines import Engine
from qmu_r.studies.result import Row

SEED = 1
# A normal error passes 4.5 standard errors once in 150,000 times. A record has under 400 simulated
# figures that can fail, so Bonferroni's bound on a false alarm is 0.3%. The rest of 1% is left for
# the skewness of scores and lengths.
MAX_Z = 4.5
FALSE_ALARM = float(2 * special.ndtr(-MAX_Z))
# With fewer replicates, a standard error is itself too uncertain to judge by.
FEWEST_REPS = 100

TOO_FEW = "There are too few replicates to decide."
CLAIM_RULE = (
    "A simulated claim agrees if our figures bear it out, and is a mismatch if they contradict it "
    f"by over {MAX_Z} standard errors. Between the two, or with under {FEWEST_REPS} replicates, "
    "it is undecided, and counts as not reproducible."
)


@dataclass(frozen=True)
class Slack:
    """The distance by which a simulated figure satisfies a claim, and its standard error."""

    value: float
    error: float


def decided(holds: bool, is_refuted: bool, reps: int) -> tuple[CheckOutcome, str]:
    """Return the outcome of a simulated claim, and the reason if it is undecided."""
    if reps < FEWEST_REPS or not (holds or is_refuted):
        return CheckOutcome.NOT_REPRODUCIBLE, TOO_FEW
    return CheckOutcome.MISMATCH if is_refuted else CheckOutcome.AGREES, ""


def claim(text: str, found: str, reps: int, *slacks: Slack) -> Check:
    """Judge, by `CLAIM_RULE`, the claim that none of the ``slacks`` is negative."""
    holds = all(slack.value >= 0 for slack in slacks)
    is_refuted = not all(slack.value >= -MAX_Z * slack.error for slack in slacks)
    return Check(text, "", found, *decided(holds, is_refuted, reps))


def rerun(study: str, reps: int, engine: Engine, **options: object) -> list[Row]:
    """Run a study and return its rows. A replicate that raised would bias them, so is an error."""
    result = simulate(study, reps, SEED, engine, **options)
    if result.failures:
        raise ValueError(result.failure_messages()[0])
    return result.results


def only(rows: list[Row], **wanted: object) -> list[Row]:
    """Return the rows that have each ``wanted`` value. A tuple allows any of its values."""
    allowed = {key: x if isinstance(x, tuple) else (x,) for key, x in wanted.items()}
    return [row for row in rows if all(row[key] in x for key, x in allowed.items())]
