"""The flags that an error advises, typed as they stand, make the file readable; and no wrong ones are advised."""

import re
import shlex
import subprocess
import sys

import pandas as pd
import pytest

FLAG = re.compile(
    r"--(?:column|unit|set|sheet|decimal|date-order|counts|fill|missing|where) (?:'[^']*'|\"[^\"]*\"|[^\s;]+)"
)
HOURS = "|".join(f"20200{1 + n // 24}01{n % 24:02d}00,{-9 if n == 3 else 2.5},{n % 36 + 1},0.{n}" for n in range(72))

# The model, the file, how many of the advised flags to take (the rest are alternatives), and a line of the result.
CASES = {
    "unused column": ("fragility", "state,gust,total,failed|FL,40,50,4", 1, "40,50,4"),
    "rival columns": ("fragility", "pga,pgv,failed|0.2,30,1", 1, "0.2,1"),
    "misspelt": ("fragility", "intensty,failed|0.2,1", 1, "0.2,1"),
    "yes or no": ("fragility", "pga,Ds (m),Boiled?|0.2,1.5,No|0.4,2.5,Yes", 1, "0.4,1"),
    "several roles": ("markov", "Bridge name,Seen,Overall rating|a,2020-01-01,II|a,2021-01-01,II", 3, "a,2021,II"),
    "which counts": ("fragility", "pga,total,DS1,DS2|0.2,50,10,3", 1, "0.2,37,0"),
    "counts too high": ("fragility", "浸水深,棟数,全壊,半壊|2,20,12,15", 1, "2,20,12"),
    "state labels": ("fragility", "pga,ds|0.1,none|0.3,slight|0.5,severe", 1, "0.5,severe"),
    "known labels": ("fragility", "pga,ds|0.1,Major damage|0.3,Minor damage", 1, "0.1,Major damage"),
    "own states": ("fragility", "pga,A,B,C|0.1,40,7,3", 2, "0.1,B,7"),
    "named count": ("lifetime", "asset,age,failed,count|line 1,30,1,4", 1, "30,1,4"),
    "decimal": ("lifetime", 'age,failed|"1,250",1', 2, "1.25,1"),
    "date order": ("markov", "asset,date,grade|a,01/01/2020,1|a,01/02/2021,2", 1, "a,2020,1"),
    "no interval": ("markov", "before,after|1,2", 2, "1,2,2"),
    "one a row": ("friction", "limit_friction,slid|0.6,yes", 2, "1,1,0.6"),
    "old and new": ("markov", "id,rating_old,rating_new|a,8,7", 2, "a,8,7,2"),
    "half a pair": ("markov", "bridge,date,Current rating|a,2020-01-01,7", 1, "a,2020,7"),
    "two places": ("maxima", "Location,year,value|N,2001,20|S,2001,30", 1, "2001,S,30"),
    "an id": ("markov", "Pipe ID,2015,2017|a,1,2", 1, "a,2017,2"),
    "end of service": ("lifetime", "Commissioned,Decommissioned|1980,2010|2000,", 2, "30,1"),
    "rounds": ("markov", "asset,round 1,round 2|a,1,2", 1, "a,2,2"),
    "two ratings": ("markov", "id,deck 2008,deck 2010,culvert 2008,culvert 2010|a,8,7,6,5", 1, "a,2010,7"),
    "index": ("markov", "id,2001,2002,2003,2004|a,90.1,80.1,70.1,60.1", 1, "a,2001,83+"),
    "register": ("lifetime", "installed,year_failed|1980,2010|2000,", 1, "10,0"),
    "unknown end": ("lifetime", "installed,year_failed|1980,2010|1990,不明", 1, "30,1"),
    "name, code and unit": ("directional", f"TM,WS,WD,DR|{HOURS}", 3, "2020-01-01 01:00:00,2.5,20"),
}


@pytest.fixture
def attempt(cli, tmp_path):
    def attempt(model, text, *flags):
        (tmp_path / "a.csv").write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
        return cli("read", model, "a.csv", *flags)

    return attempt


def advised(message):
    flags = (flag if flag.endswith("'") else flag.rstrip(".,") for flag in FLAG.findall(message))
    return [shlex.split(flag.replace("=YEARS", "=2")) for flag in flags]


@pytest.mark.parametrize(("model", "text", "taken", "line"), CASES.values(), ids=CASES)
def test_the_first_error_names_all_that_is_needed(attempt, model, text, taken, line):
    first = attempt(model, text)
    assert first.code == 2
    flags = [flag for flag in advised(first.err)[:taken] if "HEADER" not in flag[1]]
    second = attempt(model, text, *(word for flag in flags for word in flag))
    assert line in second.out.splitlines(), first.err + second.err + second.out


def test_the_advised_sheet(cli):
    with pd.ExcelWriter("a.xlsx") as book:
        for name, ages in {"part": [5], "all of them": [5, 7]}.items():
            pd.DataFrame({"age": ages}).to_excel(book, sheet_name=name, index=False)
    assert cli("read", "lifetime", "a.xlsx", *advised(cli("read", "lifetime", "a.xlsx").err)[0]).out.count("\n") == 3


@pytest.mark.parametrize(
    ("model", "text", "wrong"),
    [
        ("directional", "time,ws,DR|2020-01-01,2,5|2020-01-02,3,0", "=DR"),
        ("directional", "time,ws,wind_dir_note|2020-01-01,2,checked", "=wind_dir_note"),
        ("fragility", "pga,damage_sum|0.2,40|0.3,180", "=damage_sum"),
        ("fragility", "intensity_source,failed|survey,1", "=intensity_source"),
    ],
)
def test_a_column_whose_name_or_values_do_not_suit_is_not_suggested(attempt, model, text, wrong):
    result = attempt(model, text)
    assert (result.code, wrong in result.err) == (2, False)


def test_a_word_that_is_a_unit_of_something_else_is_part_of_the_name(attempt):
    result = attempt("directional", "time,ws,wd,SD_DAY|2020-01-01,2,90,-9")
    assert (result.code, "columns not used: 'SD_DAY'" in result.err, "looks like" in result.err) == (0, True, False)


@pytest.mark.parametrize("header", ["Typhoon", "Hurricane name", "台風番号", "flood_event"])
@pytest.mark.parametrize(("model", "head"), [("fragility", "pga,total,failed"), ("friction", "limit_friction,n,slid")])
def test_a_column_of_disasters_is_read_or_asked_about(attempt, model, head, header):
    text = f"{header},{head}|A,0.4,20,3|B,0.5,20,9"
    first = attempt(model, text)
    flags = advised(first.err)[0] if first.code else []
    assert attempt(model, text, *flags).out.startswith("event,")


@pytest.mark.parametrize("header", ["Bridge No.", "Section", "橋梁コード"])
def test_an_unused_column_of_assets_is_asked_about(attempt, header):
    result = attempt("markov", f"{header},built,year,grade|a,1980,2010,1|a,1980,2015,2")
    assert ["--column", f"asset={header}"] in advised(result.err)


def test_the_likeliest_header_is_found_among_many(attempt):
    text = ",".join([*(f"x{n}y" for n in range(180)), "ash_load", "failed"]) + "|" + "a," * 180 + "80,1"
    assert "Its headers are 'ash_load'" in attempt("fragility", text).err


def test_japanese_gets_a_byte_order_mark_in_a_file_but_not_in_a_pipe(tmp_path):
    (tmp_path / "a.csv").write_text("施設名,経年,故障\n一号堤,30,1\n", encoding="utf-8")
    command = [sys.executable, "-m", "bayesinfra", "read", "lifetime", tmp_path / "a.csv"]
    piped = subprocess.run(command, capture_output=True, check=True).stdout
    with (tmp_path / "b.csv").open("wb") as file:
        subprocess.run(command, stdout=file, check=True)
    assert piped.decode().splitlines() == ["asset,time,failed", "一号堤,30,1"]
    assert (tmp_path / "b.csv").read_bytes() == b"\xef\xbb\xbf" + piped
