"""What the page says of each method in its table: what it does, and whose it is."""

from dataclasses import dataclass

_REPORT = "Marcy, Williams and Tippetts (2019)"


@dataclass(frozen=True)
class MethodNote:
    """``sources`` are as in the manual's bibliography. A method of ours builds on any it has."""

    text: str
    sources: tuple[str, ...] = ()
    is_ours: bool = False

    @property
    def credit(self) -> str:
        sources = "; ".join(self.sources)
        if not self.is_ours:
            return f"Source: {sources}."
        after = f", after {sources}" if sources else ""
        return f"This is qmu-r's own method{after}. Its evidence is simulation."


# Each under the words that stand for it in an estimate's method.
METHODS = {
    "Jeffreys": MethodNote(
        "The share of failures, with Jeffreys's interval for a proportion.",
        ("Brown, Cai and DasGupta (2001)",),
    ),
    "Clopper-Pearson": MethodNote(
        "The exact bound on a proportion that is known by counts alone.",
        ("Clopper and Pearson (1934)",),
    ),
    "order statistics": MethodNote(
        "A sample quantile, with an interval that holds for any continuous distribution.",
        ("Nyblom (1992)",),
    ),
    "local GPD fit": MethodNote(
        "A generalised Pareto distribution, fitted only to margins near the limit.",
        ("Lepski (1991)",),
        is_ours=True,
    ),
    "profile likelihood": MethodNote(
        "A generalised Pareto distribution fitted to the largest margins. Beyond the data, it "
        "holds only if the tail keeps its shape.",
        ("Pickands (1975)", "Grimshaw (1993)"),
        is_ours=True,
    ),
    "delta method": MethodNote(
        "The tail recipe of section 3.1 of the Los Alamos report. Its intervals are known to be "
        "too short.",
        (_REPORT,),
    ),
    "kernel estimate": MethodNote("A kernel estimate of the density at the limit.", (_REPORT,)),
    "Mann-Whitney": MethodNote(
        "The share of all pairs of performance and threshold that fail, with a variance that "
        "allows for pairs sharing a unit.",
        ("Mann and Whitney (1947)", "Fay and Feuer (1997)"),
        is_ours=True,
    ),
    "random pairs": MethodNote(
        "The two samples are paired at random, with a fixed seed.", (_REPORT,)
    ),
    "Kaplan-Meier": MethodNote(
        "The product-limit estimate, which counts each censored unit for as long as it was seen.",
        ("Kaplan and Meier (1958)", "Fay, Brittain and Proschan (2013)"),
        is_ours=True,
    ),
    "generalised pivot for a new lot": MethodNote(
        "The one-way random model gives the distribution of a unit from a new lot.",
        ("Krishnamoorthy and Mathew (2004)",),
    ),
    ", for a new lot": MethodNote(
        "The interval allows for the scatter between lots, of which only a few were seen. Lots of "
        "unequal size are weighted by what they say of a new one.",
        ("Paule and Mandel (1982)",),
        is_ours=True,
    ),
    "uneven scatter": MethodNote(
        "The interval is at least that of the sample size which the lots' own counts show.",
        ("Korn and Graubard (1998)",),
        is_ours=True,
    ),
    "on a line": MethodNote(
        "Each unit is moved along a straight line to one value of the covariate. The interval "
        "includes the line's own error.",
        ("Huber (1973)",),
        is_ours=True,
    ),
    "few units near the covariate": MethodNote(
        "The interval allows for as wide a scatter there as those few units leave possible.",
        is_ours=True,
    ),
    "assumed": MethodNote(
        "The user stated the family, and it is fitted to the values as measured. Beyond the data, "
        "the figures are that family's, and no test of fit can confirm them.",
        ("Lawless (1982)", "CMH-17 (2012)"),
    ),
    "assumed, exact": MethodNote(
        "If the family is right, the interval covers exactly as often as it says.",
        ("Lawless (1982)",),
    ),
    "stated shape": MethodNote(
        "The user stated the Weibull's shape. The lives to that power are then exponential, and "
        "their sum bounds the scale, even if no unit failed.",
        ("Nelson (1985)",),
    ),
    "generalised pivot": MethodNote(
        "The figure's range over the distributions of the family that the data allow.",
        ("Weerahandi (1993)",),
    ),
    "integrated likelihood": MethodNote(
        "The distributions of the family are weighted by their likelihood, in which a censored "
        "unit counts for what is known of it.",
        ("Lawless (1982)",),
        is_ours=True,
    ),
    "serial correlation": MethodNote(
        "Neighbouring rows are alike, so the interval is that of fewer units.", is_ours=True
    ),
    "widened for drift": MethodNote(
        "The interval also spans the figure at the worse end of the run.", is_ours=True
    ),
    "widened for rounding": MethodNote(
        "The interval allows for readings that were rounded across the limit.", is_ours=True
    ),
    "independent components": MethodNote(
        "The exact probability of the diagram failing, at the components' estimates. Its interval "
        "is the range over all that the components' intervals jointly allow.",
        ("Bryant (1986)",),
        is_ours=True,
    ),
}


def named_in(used: str) -> dict[str, MethodNote]:
    return {name.removeprefix(", "): each for name, each in METHODS.items() if name in used}
