"""The calls on R's own help pages, judged as generated calls are."""

from collections import Counter

import pytest

from parity.generated.judge import Result, judge


@pytest.mark.r
def test_the_examples_of_rs_help_pages(live_r):
    from parity.generated import help_pages

    results, failures = Counter(), []
    for package, topic in help_pages.pages(live_r):
        for case in help_pages.cases_on(package, topic):
            results[(judgement := judge(case, live_r)).result] += 1
            if judgement.result is Result.FAILURE:
                failures.append(f"?{topic}, {case.function.name}: {judgement.detail}")
    assert failures == []
    assert results[Result.AGREE] > 200  # R 4.2's pages have 235 such calls.
