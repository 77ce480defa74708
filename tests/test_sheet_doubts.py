"""Sheets that invite a confident answer to the wrong problem: each is read, refused or noted."""

import gc
import math
import re
import unicodedata

import pytest
from test_sheets import figures, read, said

from rrap_pymoo import InputError, load_design, solve

pytestmark = pytest.mark.filterwarnings("ignore::rrap_pymoo.InputWarning")
YEAR, BUDGET = {"mission_time": "1y"}, {"limits": {"cost": 50}}
SAFETY = {"sil": 1, "test_intervals": ["1y"]}


def sheet(text, **settings):
    """Rows are parted by bars."""
    return read(text.replace("|", "\n"), **settings)


@pytest.mark.parametrize(
    ("text", "settings", "key", "expected"),
    [
        ("Item,Unit,MTBF,max|a,years,10,2|b,h,900,2", YEAR, "mtbf", [87600, 900]),
        ("Item,MTBF,Source,Units,max|a,2,x,d,2|b,900,y,h,2", YEAR, "mtbf", [48, 900]),
        ("Item,Unit,MTBF (h),max|a,d,10,2", YEAR, "mtbf", [10]),
        ("Item,Unit,MTBF,max|a,D,10,2", YEAR, "mtbf", [10]),
        ("Item,MTBF,Warranty,Unit,max|a,900,2,years,2", YEAR, "mtbf", [900]),
        ("Item,reliability,Currency,Price|a,0.9,k€,0.01|b,0.9,€,5", BUDGET, "cost", [10, 5]),
        ("Item,reliability,max,Currency,Cost (€)|a,0.9,3,EUR,2", BUDGET, "max", [3]),
        ("Item,MTBF (h),Currency,Cost (€)|a,900,EUR,2", BUDGET | YEAR, "mtbf", [900]),
        ("Item,Part,reliability,max|a,x,0.9,1|b,y,0.7,1|mean,z,0.8,1", {}, "max", [1, 1, 1]),
        ("Item,MTBF (Jahre),MTTR (Tage),max|a,2,3,2", {}, "mttr", [72]),
        ("Item,MTBF (h),MTTR (hh:mm),max|a,900,1:30,2", {}, "mttr", [1.5]),
        ("Item,reliability,Cost (lakh Rs)|a,0.9,2|b,0.9,1 crore INR", BUDGET, "cost", [2, 100]),
        ("Item,reliability,Architecture,max|a,0.9,2oo3,3|b,0.9,1oo2,3", {}, "k", [2, 1]),
        ("Item,reliability,Voting,max|a,0.9,3x50%,4|b,0.9,4 × 33%,4", {}, "k", [2, 3]),
        ("Item,reliability,Configuration,max|a,0.9,2x100%,4|b,0.9,4x40%,4", {}, "k", [1, 3]),
        ("Item,reliability,Installed,max|a,0.9,2015,3", {}, "max", [3]),
        ("Item,λ (FPMH),,,max|,Lower,Mean,Upper,|a,1,5,20,2", YEAR, "failure_rate", [5e-6]),
        ("Item,Shape,Scale (h),max|a,2,900,2", YEAR, "weibull_scale", [900]),
        ("Item,MTBF (h),Scale,max|a,900,5,2", YEAR, "mtbf", [900]),
    ],
)
def test_it_is_read_as_meant(text, settings, key, expected, folder):
    assert figures(sheet(text, **settings), key) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("Failure rate (per demand),max|a,3e-4,2", YEAR, "=unreliability (-)"),
        ("Availability (%),max|a,99.9,2|b,0.999,2", {}, "may be 99.9% or 0.999%"),
        ("Availability,max|a,99.9,2", {}, "Availability=availability (%)"),
        ("reliability,cost|a,0.9,12 CAD|b,0.9,10 USD", BUDGET, "It mixes"),
        ("reliability,cost|a,0.9,$1|b,0.9,12 CAD|c,0.9,10 USD", BUDGET, "It mixes"),
        ("reliability,cost|a,0.9,12 JPY|b,0.9,10 CNY", BUDGET, "It mixes"),
        ("reliability,Currency,Price|a,0.9,EUR,1|b,0.9,JPY,9", BUDGET, "It mixes"),
        ("MTBF,MTTR,Unit,max|a,10,1,years,2|b,9000,8,h,2", {}, "Head it 'Time unit'"),
        ("mtbf (years),mttr,max|a,10,8,2", {}, "far too long"),
        ("AFR,max|a,1.5,2", YEAR, "a percentage or failures a year"),
        ("λDU,max|a,300,1", SAFETY, "far too high for a rate per hour"),
        ("λDU (FIT),Test interval,max|a,300,12,1", {"sil": 1}, "far too short for hours"),
        ("reliability,Voting,max|a,0.9,2oo3,3|b,0.9,x,3|c,0.9,y,3", {}, "'x' is not a number"),
        ("reliability,strategy,max|a,0.9,none,3", {}, "give a max of 1"),
        ("reliability,cost|Pumps,,|a,0.9,1", BUDGET, "if it is only a heading"),
    ],
)
def test_it_is_refused_with_the_remedy(text, settings, message, folder):
    with pytest.raises(InputError, match=re.escape(message)):
        sheet(f"subsystem,{text}", **settings)


def test_the_remedies_work(folder):
    text = "Anlage,Failure rate (per demand),max|a,3e-4,1"
    with pytest.raises(InputError, match="--column Anlage=subsystem"):
        sheet(text)
    told = {"Anlage": "subsystem", "Failure rate (per demand)": "unreliability (-)"}
    assert solve(sheet(text, columns=told)).design.failure == pytest.approx(3e-4)
    text = "Item,MTBF,MTTR,Unit,max|a,900,2,d,1"
    assert figures(sheet(text, columns={"MTBF": "mtbf (h)"}), "mtbf", "mttr") == [900, 48]


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("Item\tMTBF (h)\tmax|a\t90.000\t1", YEAR, "can mean 90 or 90000"),
        ("Item,reliability,Cost (k€)|a,0.9,€20", BUDGET, "€20 was read in k€ too"),
        ("Item,reliability,Cost (€/kW)|a,0.9,20", BUDGET, "the cost of one whole part"),
        ("Prices in k€|Item,reliability,Cost|a,0.9,20", BUDGET, "not applied to any column"),
        ("MTBF unit:,years|Item,MTBF,max|a,9,1", YEAR, "not applied to any column"),
        ("Item,MTBF,max|a,9,1|* All times in years", YEAR, "not applied to any column"),
        ("Budget,100|Item,reliability,max|a,0.9,1", {}, "'Budget' sets nothing"),
        ("Item,reliability,CCF,max|a,0.9,1,2", {}, "1 was read as 100% of all failures"),
        ("Item,AFR,max|a,0.02,1", YEAR, "0.02 was read as 2% a year"),
        ("Item,Reliability at 5 years,max|a,0.9,1", {}, "whatever its length"),
        ("Item,reliability,Status,max|a,0.9,Deleted,1", {}, "which rows count"),
        ("Level,Item,reliability,max|1,a,0.9,1|2,b,0.9,1", {}, "some rows are parts of others"),
        ("Item,MTBF (h),Mission time,max|a,9000,5,1", YEAR, "--set mission_time=TIME"),
        ("Item,eta,beta,gamma,max|a,9000,2,50,1", YEAR, "third parameter"),
        (
            "Item,mtbf,mttr,Cost (THB),Crew cost (€),max|a,900,2,5,1,1",
            BUDGET,
            "is no unit that can be converted",
        ),
    ],
)
def test_the_doubt_is_in_the_notes(text, settings, message, folder):
    assert message in said(sheet(text, **settings))


@pytest.mark.parametrize(
    ("heading", "a", "b", "last"),
    [
        ("FIT", 100, 300, "System,400,5"),
        ("FIT", 100, 300, ",400,5"),
        ("MTBF (h)", 1000, 3000, "System MTBF,750,"),
        ("MTBF (h)", 1000, 3000, "Average,2000,2.5"),
        ("Reliability", 0.9, 0.8, "Overall,0.72,5"),
        ("Unreliability", 0.1, 0.2, "Series system,0.28,"),
        ("Reliability", 0.9, 0.8, "Итого,,5"),
    ],
)
def test_a_row_that_sums_up_the_others_is_left_out(heading, a, b, last, folder):
    problem = sheet(f"Item,{heading},Cost|a,{a},2|b,{b},3|{last}", **BUDGET, **YEAR)
    assert problem.subsystem_names == ("a", "b")
    assert "was left out" in said(problem)


@pytest.mark.parametrize("last", ["plant,0.7,5", "plant,0.9999,5", "valve,0.9997,5"])
def test_a_chance_sum_costs_no_subsystem_its_place(last, folder):
    problem = sheet(f"subsystem,reliability,cost|a,0.9999,2|b,0.9998,3|{last}", **BUDGET)
    assert len(problem.subsystem_names) == 3
    assert ("If it sums up the rows" in said(problem)) == last.startswith("plant")


def test_a_bare_life_in_days_keeps_its_answer(folder):
    problem = sheet("subsystem,mtbf,mttr (days),max|a,20000,2,1")
    assert solve(problem).design.failure == pytest.approx(2 / 20002)


def test_ends_that_are_dates_or_one_chain_make_a_series(folder):
    for one, two in (("2019,2024", "2020,2025"), ("tank,pipe", "pipe,tap")):
        problem = sheet(f"subsystem,reliability,from,to,max|a,0.9,{one},1|b,0.8,{two},1")
        assert solve(problem).design.failure == pytest.approx(0.28)


def test_a_design_is_read_as_kindly_as_its_list(folder):
    problem = sheet(
        "Function,Model,FIT,max|Kühler A,x,1e4,3|ditto,y,2e4,3|fan,z,0,1", mixing=True, **YEAR
    )
    name = unicodedata.normalize("NFD", "KÜHLER  a")
    path = folder / "today.csv"
    path.write_text(f"Function,Model,Qty,Spares\n{name},x,1,1\n〃,y,1,0\nfan,z,1,0", "utf-8")
    with pytest.warns(match="'Spares' was not used"):
        design = load_design(path)
    assert problem.score(design).failure == pytest.approx(math.expm1(-0.0876) * math.expm1(-0.1752))
    path.write_text("subsystem,part,count\nfan,z,1\nFan,z,1")
    with pytest.raises(InputError, match="fan"):
        problem.score(load_design(path))
    for row, message in (("fan,about 3", "write one such as 12.5.$"), (",3", "no subsystem")):
        path.write_text(f"subsystem,count\n{row}")
        with pytest.raises(InputError, match=message):
            load_design(path)


def test_a_refusal_leaves_the_garbage_collector_running(folder):
    with pytest.raises(InputError):
        sheet("subsystem,reliability|a,x")
    assert gc.isenabled()
