"""What an answer assumes, and what it has found besides its figures, in words."""

from dataclasses import replace

from qmu_r.analysis.margins.covariates import Covariates, Point
from qmu_r.analysis.margins.families.goodness import check_shape
from qmu_r.analysis.margins.gathering import check_gathering
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.pipeline import Answer
from qmu_r.analysis.verdict import Assumption, contradicted

_UNRELATED = Assumption(
    "censoring is unrelated to the value",
    "not checked",
    "the data cannot show it",
    check="censoring",
)
FITTED_TAIL = Assumption("the tail keeps its shape", "not checked", "no data show it", check="tail")


def assumptions_of(answer: Answer) -> list[Assumption]:
    """Return the findings of all the checks."""
    model, families = answer.question.model, answer.families
    found = [each for diagnosis in answer.question.diagnoses for each in diagnosis.assumptions]
    found += check_gathering(answer)
    tests = max(len(families), model.options.families_tested)
    if model.options.shape:
        tests += 1
        found.append(check_shape(model.fits[0], tests))
    for fit in families:
        found.append(fit.assumption(f" of the {fit.sample}" if len(families) > 1 else "", tests))
    if model.data.sample.censoring is not None and not families:
        found.append(_UNRELATED)
    return with_waivers(found, model.options)


def with_waivers(found: list[Assumption], options: Options) -> list[Assumption]:
    """Return the findings, with the user's reason attached to each veto that was waived."""
    reasons, vetoes = dict(options.waivers), contradicted(found)
    return [replace(x, waiver=reasons.get(x.check, "")) if x in vetoes else x for x in found]


def beyond_the_data(covariates: Covariates, at: Point) -> list[str]:
    """Return a list of one warning if ``at`` is outside the tested region, or else of none."""
    if covariates.covers(at):
        return []
    if len(at) > 1:
        return [
            f"The point with {covariates.describe(at)} lies outside the region that was tested. "
            "The figures hold only if the trend goes on."
        ]
    return [
        f"{at[0]:.6g} is beyond the range of {covariates.labels[0].axis('the covariate')}, "
        f"{covariates.values.min():.6g} to {covariates.values.max():.6g}. The figures hold only if "
        "the line goes on."
    ]


def temperatures(covariates: Covariates) -> list[str]:
    """Return a sentence for each Arrhenius term, naming the temperature scale that was used."""
    return [
        f"Arrhenius's term takes {covariates.names[term.covariate]} in {term.temperature}."
        for term in covariates.terms
        if term.temperature and term.power == 1
    ]
