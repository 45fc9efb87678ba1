import re

import countcheck as cc


def test_results_display_as_text_and_escaped_html(awkward):
    model = cc.fit("`{{7*7}}` ~ `</script><b>x`", awkward)
    for result in (
        model,
        cc.check(model, 19),
        cc.smooth_test(model, n_boot=0),
        cc.compare(model),
        cc.collinearity(model),
        cc.normality(model, 3),
        cc.Session(model),
    ):
        assert (
            len(repr(result)) > 40
            and re.search("<table |<strong>|cc-verdict ", result._repr_html_())
            and "<b>" not in result._repr_html_()
        )
