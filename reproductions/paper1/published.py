"""Paper 1's numbers: accuracy on BCI Competition IV 2a, for subjects 1 to 9."""

from collections.abc import Iterator
from typing import NamedTuple

from ...harness.results.verdicts import Claim


class Column(NamedTuple):
    subjects: tuple[float, ...]
    average: float
    deviation: float

    @property
    def by_subject(self) -> dict[str, float]:
        return {str(number): value for number, value in enumerate(self.subjects, 1)}


COLUMNS = {
    "deep": Column((0.667, 0.340, 0.705, 0.253, 0.243, 0.257, 0.684, 0.649, 0.736), 0.504, 0.209),
    "shallow": Column((0.806, 0.493, 0.847, 0.726, 0.583, 0.545, 0.795, 0.809, 0.792), 0.711, 0.126),
    "eegnet": Column((0.771, 0.448, 0.816, 0.569, 0.625, 0.503, 0.663, 0.740, 0.767), 0.656, 0.122),
    "sinc": Column((0.819, 0.497, 0.840, 0.740, 0.559, 0.538, 0.844, 0.847, 0.854), 0.726, 0.142),
    "fb-sinc-emd": Column((0.844, 0.590, 0.889, 0.750, 0.667, 0.597, 0.872, 0.875, 0.868), 0.772, 0.117),
    "fb-sinc": Column((0.861, 0.545, 0.878, 0.729, 0.660, 0.552, 0.868, 0.854, 0.872), 0.758, 0.132),
    "sinc-emd": Column((0.844, 0.576, 0.882, 0.729, 0.639, 0.535, 0.861, 0.844, 0.865), 0.753, 0.129),
}
TABLES = {
    "Table I": ("deep", "shallow", "eegnet", "sinc", "fb-sinc-emd"),
    "Table II": ("fb-sinc", "sinc-emd", "fb-sinc-emd"),
}
# Fig. 2's bars carry no numbers; the text gives these two averages, and none for slicing.
FIGURE_2 = {"fb-sinc-noise": 0.758, "fb-sinc-emd": 0.772}


def claims() -> Iterator[Claim]:
    for table, methods in TABLES.items():
        for method in methods:
            column = COLUMNS[method]
            headline = table == "Table I" or method != "fb-sinc-emd"
            yield Claim(
                table, method, column.average, subjects=9, by_subject=column.by_subject, headline=headline
            )
            for subject, value in column.by_subject.items():
                yield Claim(table, method, value, subject=subject)
    for method, average in FIGURE_2.items():
        yield Claim("Fig. 2", method, average, subjects=9, headline=method not in COLUMNS)
