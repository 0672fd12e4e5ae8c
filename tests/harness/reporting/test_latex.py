"""Tables compile under plain pdflatex and fit the page, whatever users call things."""

import random

from eegrepro.harness.reporting.latex import escaped
from eegrepro.harness.reporting.tables import Table

SIGNS = "abcWM019 _-/.:&%$#{}\\~^<>|[]*±†‡ᵃᵇ−–µαρλéñąç漢😀\n\"'`"


def test_any_table_compiles_and_fits(tmp_path, compiles):
    rng = random.Random(0)

    def text(most):
        return "".join(rng.choices(SIGNS, k=rng.randint(0, most)))

    for number in range(30):
        limits = [rng.choice([6, 20, 90]) for _ in range(rng.randint(1, 14))]
        rows = [[text(most) for most in limits] for _ in range(rng.choice([0, 3, 12]))]
        table = Table("any", text(150), [text(20) for _ in limits], rows, text(200))
        (tmp_path / f"{number}.tex").write_text(table.latex(), encoding="ascii")
    long = Table("long", "Long", ["Subject", "Score"], [[str(one), "0.500"] for one in range(109)])
    (tmp_path / "long.tex").write_text(long.latex())
    compiles(tmp_path)


def test_users_text_stays_text():
    assert escaped(r"\input{x} 5% aᵃ") == r"\textbackslash{}input\{x\} 5\% a\textsuperscript{a}"
