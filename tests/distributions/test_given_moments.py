"""Moments from a file, in the layouts that pandas and people write."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from sceneval.config import data as config
from sceneval.config.slices import DataSlice
from sceneval.distributions.given_moments import given_moments
from sceneval.errors import DataError, ScenevalWarning
from sceneval.plan.slicing import data_scope

pytestmark = pytest.mark.filterwarnings("error::sceneval.errors.ScenevalWarning")

DATA = pd.DataFrame(np.random.default_rng(1).gamma(3, size=(200, 3)).cumsum(axis=1), columns=["b", "a", "c"])
MARGINS = pd.DataFrame(
    {"mean": DATA.mean(), "std": DATA.std(), "skewness": DATA.skew(), "kurtosis": DATA.kurt() + 3}
)
PAIRS = DATA.corr()
WHOLE = pd.concat([MARGINS, PAIRS], axis=1).rename_axis("variable")
OTHER_NAMES = {
    "Average": DATA.mean(),
    "Variance": DATA.var(),
    "Skew": DATA.skew(),
    "Excess kurtosis": DATA.kurt(),
}

LAYOUTS = {
    "a row a variable": WHOLE.to_csv,
    "a column a variable": WHOLE.T.to_csv,
    "a saved index": WHOLE.reset_index().to_csv,
    "decimal commas": lambda path: WHOLE.to_csv(path, sep=";", decimal=","),
    "workbook": lambda path: WHOLE.to_excel(path, startrow=2, startcol=1, engine="openpyxl"),
    "parquet": WHOLE.to_parquet,
    "spaces": lambda path: path.write_text(WHOLE.rename_axis(None).to_string(float_format="%.12f")),
    "a triangle below": lambda path: path.write_text(
        f"Targets\n{pd.DataFrame(OTHER_NAMES).T.to_csv()}\nCorrelations\n"
        + PAIRS.where(np.tri(3, dtype=bool)).iloc[::-1].to_csv()
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout):
    LAYOUTS[layout](tmp_path / "moments")
    moments = given_moments(config.Moments(file=str(tmp_path / "moments")))
    assert moments.names == ("b", "a", "c")
    for name in MARGINS:
        np.testing.assert_allclose(getattr(moments, name), MARGINS[name])
    np.testing.assert_allclose(moments.correlation, PAIRS)


def test_describe_with_correlations_in_their_own_file(tmp_path):
    files = [str(tmp_path / "m.csv"), str(tmp_path / "c.csv")]
    DATA.describe().to_csv(files[0])
    PAIRS.to_csv(files[1])
    source = config.Moments(file=files[0], correlation_file=files[1], names=["c", "b"], kurtosis=[4, 5])
    moments = given_moments(source)
    np.testing.assert_allclose(moments.std, DATA[["c", "b"]].std())
    np.testing.assert_allclose(moments.correlation, DATA[["c", "b"]].corr())
    assert (moments.skewness.tolist(), moments.kurtosis.tolist()) == ([0, 0], [4, 5])
    assert data_scope(DataSlice.model_construct(moments=source)).files == files


def read(tmp_path, text, **options):
    (tmp_path / "m.csv").write_text(text)
    return given_moments(config.Moments(file=str(tmp_path / "m.csv"), **options))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("date,x\n2020-01-01,5\n", {}, "holds no moments"),
        (",mean\na,1\n", {}, "has no 'std'"),
        (",mean,std\na,1,\nb,2,3\n", {}, "std of 'a' is missing"),
        (",mean,std\na,1,2\nb,,\nc,1,2\n", {}, "row 3"),
        (",mean,std\na,1,2\nb,x,3\n", {}, "row 3, column 'mean'"),
        (",mean,std\na,1,2\na,3,2\n", {}, "mean of 'a' is 3 here and 1 elsewhere"),
        (",mean,std\na,1,2\n", {"std": 1}, "Remove one"),
        (",mean,std\na,1,2\n", {"names": ["z"]}, "no variable 'z'"),
        (",mean,std,a,b\na,1,2,1,0.5\nb,1,2,0.4,1\n", {}, "correlation of 'a' and 'b' is 0.5 here"),
        (",mean,std,a,b\na,1,2,4,0.5\nb,1,2,0.5,4\n", {}, "needs 1 on its diagonal"),
        (",mean,std,a,b\na,1,2,1,\nb,1,2,,1\n", {}, "correlation of 'a' and 'b' is missing"),
    ],
)
def test_unsound_tables(tmp_path, text, options, message):
    with pytest.raises(DataError, match=message):
        read(tmp_path, text, **options)


@pytest.mark.parametrize(
    ("name", "message"), [("skweness", "'skweness' were not read"), ("kurt", "as in pandas")]
)
def test_doubtful_names(tmp_path, name, message):
    with pytest.warns(ScenevalWarning, match=message):
        read(tmp_path, f",mean,std,{name}\na,1,2,2.5\n")


def test_without_a_file_the_moments_are_required():
    with pytest.raises(ValidationError, match="`std` is missing"):
        config.Moments(names=["a"], mean=1)
