"""Judges simulated figures and claims, so that a correct product does not fail by chance."""

from dataclasses import dataclass

from scipy import special

from qmu_r.published.section import Check, Outcome
from qmu_r.studies.catalog import simulate
from qmu_r.studies.engines import Engine
from qmu_r.studies.result import Row

SEED = 1
# A normal error passes 4.5 standard errors once in 150,000 times. A record has under 400 simulated
# figures that can fail, so Bonferroni's bound on a false alarm is 0.3%. The rest of 1% is left for
# the skewness of scores and lengths.
CHANCE = 4.5
FALSE_ALARM = float(2 * special.ndtr(-CHANCE))
# With fewer replicates, a standard error is itself too uncertain to judge by.
FEWEST_REPS = 100

TOO_FEW = "There are too few replicates to decide."
CLAIM_RULE = (
    "A simulated claim agrees if our figures bear it out, and is a mismatch if they contradict it "
    f"by over {CHANCE} standard errors. Between the two, or with under {FEWEST_REPS} replicates, "
    "it is undecided, and counts as not reproducible."
)


@dataclass(frozen=True)
class Slack:
    """How far a simulated figure lies on a claim's side of its limit, and its standard error."""

    value: float
    error: float


def decided(holds: bool, is_refuted: bool, reps: int) -> tuple[Outcome, str]:
    """An outcome and its reason."""
    if reps < FEWEST_REPS or not (holds or is_refuted):
        return Outcome.NOT_REPRODUCIBLE, TOO_FEW
    return Outcome.MISMATCH if is_refuted else Outcome.AGREES, ""


def claim(text: str, found: str, reps: int, *slacks: Slack) -> Check:
    """A claim that all ``slacks`` are positive, by `CLAIM_RULE`."""
    holds = all(slack.value >= 0 for slack in slacks)
    is_refuted = not all(slack.value >= -CHANCE * slack.error for slack in slacks)
    return Check(text, "", found, *decided(holds, is_refuted, reps))


def rerun(study: str, reps: int, engine: Engine, **options: object) -> list[Row]:
    """A study's rows. Replicates that raised would bias them, so they are an error."""
    result = simulate(study, reps, SEED, engine, **options)
    if result.failures:
        raise ValueError(result.failure_messages()[0])
    return result.results


def only(rows: list[Row], **wanted: object) -> list[Row]:
    """The rows with each wanted value, or with one of a tuple of them."""
    allowed = {key: x if isinstance(x, tuple) else (x,) for key, x in wanted.items()}
    return [row for row in rows if all(row[key] in x for key, x in allowed.items())]
