"""``bayeslife compare``."""

from bayeslife.cli.describe import sample_content
from bayeslife.cli.output import collected_warnings, print_json
from bayeslife.data.sample import Sample
from bayeslife.families import BUILT_IN
from bayeslife.results import summary
from bayeslife.support import text
from bayeslife.workflow.ranking import USUAL_FAMILIES, compare


def run(
    sample: Sample,
    families: list[str],
    covariates: list[str],
    method: str | None,
    seed: int,
    as_json: bool,
) -> None:
    names = [name.strip() for word in families for name in word.split(",")] or list(USUAL_FAMILIES)
    with collected_warnings() as warnings:
        table = compare(
            sample,
            list(BUILT_IN) if names == ["all"] else names,
            covariates=covariates,
            method=method,
            seed=seed,
        )
        verdict = table.attrs["verdict"]
        if as_json:
            ranking = table.reset_index().to_dict("records")
            print_json(
                {
                    "sample": sample_content(sample),
                    "families": ranking,
                    "verdict": verdict,
                    "warnings": warnings,
                }
            )
            return
        figures = table.drop(columns="note")
        body = [
            [name, *("-" if x != x else f"{x:.2f}" for x in row)]
            for name, *row in figures.itertuples()
        ]
        rows = text.table([["", *figures.columns], *body], "<" + ">" * figures.shape[1])
        print(
            "\n".join(
                [*summary.data_lines(sample), "", *rows, "", *text.labelled("Verdict", [verdict])]
            )
        )
