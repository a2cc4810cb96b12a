"""Choose a model of Kitchener's water mains on the years before 2016, and score it on 2016 to 2022.

    python -m tests.studies.kitchener

Each candidate is fitted on 1997 to 2008 and scored on 2009 to 2015. The one with the lowest Brier score is chosen,
and only it and the reference model meet the later years.
"""

import csv
import io
import re
from tempfile import TemporaryDirectory

from tests.conftest import serving
from tests.support import kitchener
from tests.support.public_data import public_file

PIPE = kitchener.MODEL["covariates"]
CANDIDATES = [
    kitchener.MODEL | {"family": family, "covariates": [*PIPE, *more]}
    for more in ([], ["log(PIPE_SIZE)"], ["log(PIPE_SIZE)", "ERA"])
    for family in ("nhpp", "hpp")
]


def register_with_eras():
    """ERA is the span of 15 years in which a pipe was laid; all before 1945 are one, and so are all from 1990."""
    rows = list(csv.DictReader(io.StringIO(public_file("kitchener_mains.csv").decode("utf-8-sig"))))
    for row in rows:
        year = re.search(r"\d{4}", row["INSTALLATION_DATE"])
        row["ERA"] = f"from {min(max((int(year[0]) - 10) // 15 * 15 + 10, 1930), 1990)}" if year else ""
    file = io.StringIO()
    writer = csv.DictWriter(file, rows[0])
    writer.writeheader()
    writer.writerows(rows)
    return file.getvalue().encode()


def report(name, scores, observed):
    print(
        f"{name:75} top_share {scores['top_share']:.3f}  brier {scores['brier']:.5f}  "
        f"predicted {scores['predicted']:.0f} of {observed} ({scores['predicted'] / observed - 1:+.0%})",
        flush=True,
    )


def scored(client, year, model, **more):
    found = kitchener.seven_years_from(client, year, model, **more)
    report(f"{year}: {model['family']}, {', '.join(model['covariates'])}", found, found["observed"])
    return found


def main():
    with TemporaryDirectory() as folder, serving(f"sqlite:///{folder}/overhaul.sqlite") as client:
        kitchener.store(client, register_with_eras(), "MATERIAL,Shape__Length,PIPE_SIZE,ERA")
        chosen = min(CANDIDATES, key=lambda model: scored(client, 2009, model, as_of="2016-01-01")["brier"])
        for model in (kitchener.MODEL, chosen):
            found = scored(client, 2016, model)
        for rule in ("constant_rate", "past_failures"):
            report(f"2016: {rule}", found[rule], found["observed"])


if __name__ == "__main__":
    main()
