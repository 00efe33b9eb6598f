from datetime import date, timedelta

import made_up_chain
import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import PRICES
from typer.testing import CliRunner

import knotwise as kw
from knotwise.cli.main import app
from knotwise.plots.smile import Smile, smile_figure

MARKET = ["--spot", "52.4", "--rate", "0.04", "--today", "2026-03-02"]


def run(path, output, *options):
    done = CliRunner().invoke(app, ["chain", str(path), *MARKET, "--output", str(output), *options])
    if not isinstance(done.exception, SystemExit | None):
        raise done.exception
    return done


def chain(path, folder, *options):
    return run(path, folder / "out.csv", *options).exit_code, pd.read_csv(folder / "out.csv")


def of_lines(lines, folder, *options):
    """The table and the messages for a chain with these lines, on a spot of 100 unless the options say otherwise."""
    (folder / "in.csv").write_text("\n".join(lines))
    messages = run(folder / "in.csv", folder / "out.csv", "--spot", "100", *options).stderr
    return pd.read_csv(folder / "out.csv"), messages


def price(payoff, days, sigma=0.2, exercise="american", dividend=0.0, **features):
    option = kw.Option(payoff, days / 365, exercise, **features)
    return float(kw.price(option, kw.BlackScholes(sigma, 0.04, dividend), 100, 1e-7).price)


def both(value):
    return f"{value:.6f},{value:.6f}"


@pytest.mark.parametrize(("layout", "count"), [("paired", 6), ("single", 3)])
def test_both_layouts_give_the_volatility_to_within_half_a_cent(layout, count, tmp_path):
    code, table = chain(PRICES.with_name(f"chain_{layout}.csv"), tmp_path, "--plot", str(tmp_path / "smile.png"))
    assert (code, len(table)) == (0, count)
    assert ((table["implied_sigma"] - 0.3).abs() * table["vega"] <= 0.005).all()
    assert (tmp_path / "smile.png").read_bytes().startswith(b"\x89PNG")


def test_each_expiry_has_its_own_dividends(tmp_path):
    (tmp_path / "in.csv").write_text("contractSymbol;bid;ask\nX260514C00050000;3,9;4,1\nX260918P00050000;3,9;4,1\n")
    paid = ["--cash-dividend", "2026-04-02=0.5", "--cash-dividend", "2026-07-02=0.6", "--exercise", "european"]
    sigmas = chain(tmp_path / "in.csv", tmp_path, *paid)[1]["implied_sigma"]
    options = [
        kw.Option(kw.call(50), 73 / 365, "european", dividend_times=[31 / 365], dividend_amounts=[0.5]),
        kw.Option(kw.put(50), 200 / 365, "european", dividend_times=[31 / 365, 122 / 365], dividend_amounts=[0.5, 0.6]),
    ]
    for option, sigma in zip(options, sigmas, strict=True):
        assert kw.price(option, kw.BlackScholes(sigma, 0.04), 52.4).price == pytest.approx(4, abs=1e-3)


def test_a_quote_that_is_none_gets_its_reason(tmp_path):
    rows = {
        "X260918P00050000,50,,": "is empty",
        "X260918P00050000,50,-,3": "bid is empty",
        "X260918P00050000,50,0.00,0.05": "bid is zero",
        "X260918P00050000,50,3.1,3": "crossed",
        "X260918P00050000,55,3,3.1": "the symbol has the strike 50",
        "X260918P00090000,90,30,31": "below the arbitrage bound",
        "X250918P00050000,50,3,3.1": "before today",
        "=X1,50,3,3.1": "no option symbol",
        'X260918P01050000,"1,050.00",997.7,997.9': "ok",
    }
    (tmp_path / "in.csv").write_text("\n".join(["Contract Name,Strike,Bid,Ask", *rows]))
    code, table = chain(tmp_path / "in.csv", tmp_path)
    for status, reason in zip(table["status"], rows.values(), strict=True):
        assert reason in status
    assert (code, table["implied_sigma"].count(), table["symbol"][7]) == (1, 1, "'=X1")


def test_a_file_that_is_no_chain_is_refused(tmp_path):
    with pytest.raises(kw.InputError, match="needs columns Bid and Ask"):
        chain(PRICES, tmp_path)


def test_dividends_on_an_expiry_and_of_today_are_taken_as_they_come(tmp_path):
    paid = {"dividend_times": [18 / 365], "dividend_amounts": [0.5]}
    contracts = {"260320P": (kw.put(100), 18), "260320C": (kw.call(100), 18), "260417P": (kw.put(100), 46)}
    lines = [f"EXMP{name}00100000,{both(price(*terms, **paid))}" for name, terms in contracts.items()]
    days = [f"--cash-dividend={day}=0.5" for day in ("2026-03-02", "2026-03-20", "2026-06-19")]
    table, messages = of_lines(["Contract Name,Bid,Ask", *lines], tmp_path, *days)
    assert table["implied_sigma"].tolist() == pytest.approx([0.2] * 3, abs=2e-5)
    assert "2026-03-02=0.5 has no effect" in messages


THREE_ROOTS = ["Symbol,Bid,Ask", *(f"{root}260619C00100000,4.9,5" for root in ("EXMP1", "EXMP", "OTHR"))]


def test_one_root_is_priced_and_the_others_are_named(tmp_path):
    table, messages = of_lines(THREE_ROOTS, tmp_path)
    assert table["implied_sigma"].notna().tolist() == [False, True, False]
    assert "adjusted series" in table["status"][0]
    assert "its root is OTHR" in table["status"][2]
    assert "not priced: EXMP1, OTHR" in messages


def test_the_user_chooses_the_root(tmp_path):
    assert of_lines(THREE_ROOTS, tmp_path, "--root", "exmp1")[0]["status"].eq("ok").tolist() == [True, False, False]
    with pytest.raises(kw.InputError, match="no option has the root EXPM"):
        of_lines(THREE_ROOTS, tmp_path, "--root", "EXPM")


def test_index_options_share_a_spot_and_are_european_unless_the_user_says_otherwise(tmp_path):
    quote = both(price(kw.put(110), 200, exercise="european"))
    lines = ["Symbol,Bid,Ask", *(f"{root}260918P00110000,{quote}" for root in ("SPX", "SPXW"))]
    table, messages = of_lines(lines, tmp_path)
    assert table["implied_sigma"].tolist() == pytest.approx([0.2] * 2, abs=1e-5)
    assert "SPXW options are taken as European" in messages
    assert (of_lines(lines, tmp_path, "--exercise", "american")[0]["implied_sigma"] < 0.19).all()


def test_a_time_of_day_tells_the_morning_from_the_evening(tmp_path):
    hours = {"SPX260303": 23, "SPXW260303": 29.5, "SPXW260302": 5.5, "SPX260302": 1}
    lines = [f"{name}C00100000,{both(price(kw.call(100), h / 24, exercise='european'))}" for name, h in hours.items()]
    table = of_lines(["Symbol,Bid,Ask", *lines], tmp_path, "--today", "2026-03-02 10:30")[0]
    assert table["implied_sigma"][:3].tolist() == pytest.approx([0.2] * 3, abs=1e-5)
    assert "settled today at 09:30" in table["status"][3]
    late = of_lines(["Symbol,Bid,Ask", *lines], tmp_path, "--today", "2026-03-02 10:30", "--settlement", "11:30")[0]
    assert late["implied_sigma"][3] == pytest.approx(0.2, abs=1e-5)
    assert "give the time too" in of_lines(["Symbol,Bid,Ask", *lines], tmp_path)[0]["status"][2]


@pytest.mark.parametrize("exercise", ["european", "american"])
def test_each_expiry_gets_its_forward_from_its_quotes(exercise, tmp_path):
    yields, lines = {46: 0.07, 200: -0.01}, ["days,expiry,type,strike,bid,ask"]
    for days, q in yields.items():
        for K, kind in [(K, kind) for K in (96, 100, 104) for kind in ("call", "put")]:
            quote = both(price(getattr(kw, kind)(K), days, 0.3 - K / 1000, exercise, q))
            lines.append(f"{days},{date(2026, 3, 2) + timedelta(days)},{kind},{K},{quote}")
    table = of_lines([*lines, "99,2026-06-09,call,100,4,4.1"], tmp_path, "--implied-forwards", "--exercise", exercise)[
        0
    ]
    table, single = table[:-1], table.iloc[-1]
    assert table["implied_sigma"].tolist() == pytest.approx((0.3 - table["strike"] / 1000).tolist(), abs=5e-5)
    forwards = 100 * np.exp((0.04 - table["days"].map(yields)) * table["days"] / 365)
    assert table["forward"].tolist() == pytest.approx(forwards.tolist(), abs=2e-3)
    assert "taken from the expiries around it" in single["warning"]


def test_a_chain_with_eight_dividends_and_an_untold_cost_of_borrowing_gives_its_volatilities(tmp_path):
    made_up_chain.chain(expiries=5, strikes=9).to_csv(tmp_path / "in.csv", index=False)
    code, table = chain(tmp_path / "in.csv", tmp_path, *made_up_chain.FLAGS, "--implied-forwards")
    assert (code, len(table) > 80) == (0, True)
    assert table["implied_sigma"].tolist() == pytest.approx(table["true_sigma"].tolist(), abs=2e-4)


LAYOUTS = {
    "plain": ["expiration,type,strike,bid,ask", "2026-06-19,call,90,{C90}", "2026-06-19,put,90,{P90}"],
    "other names": [
        "Strike Price,Call/Put,Exp Date,Best Bid,Best Offer",
        "90,C,6/19/2026,{C90}",
        "90,P,6/19/2026,{P90}",
    ],
    "named sides": ["Expiry,Strike,Put Bid,Put Ask,Call Bid,Call Ask", "20260619,90,{P90},{C90}"],
    "calls on the left": ["CALLS,,PUTS", ",BID,ASK,STRIKE,BID,ASK,", ",{C90},90,{P90},", ",{C110},110,{P110},"],
    "puts on the left": ["Bid,Ask,Strike,Bid,Ask", "{P90},90,{C90}", "{P110},110,{C110}"],
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts_without_symbols(name, tmp_path):
    quotes = {f"{f.__name__[0].upper()}{K}": both(price(f(K), 109)) for f in (kw.call, kw.put) for K in (90, 110)}
    expiry = ["--expiry", "2026-06-19"] if "left" in name else []
    table = of_lines([line.format(**quotes) for line in LAYOUTS[name]], tmp_path, *expiry)[0]
    assert sorted(table["payoff"]) == sorted(["call", "put"] * (2 if expiry else 1))
    assert table["implied_sigma"].tolist() == pytest.approx([0.2] * len(table), abs=2e-5)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["Bid,Ask,Strike,Bid,Ask", "5,5.1,100,4,4.1"], "give --expiry"),
        (["name,best_bid_price,best_ask_price", "XYZ-26JUN26-100-C,0.131,0.134"], "units of the coin"),
        (["expiry,type,strike,bid,ask", "2026-06-19,call,60,0.41,0.42"], "units of the coin"),
        (["expiry,strike,bid,ask", "2026-06-19,100,4,4.1"], "with a Type"),
    ],
)
def test_a_layout_that_cannot_be_priced_gets_its_cause(lines, cause, tmp_path):
    with pytest.raises(kw.InputError, match=cause):
        of_lines(lines, tmp_path)


def test_a_workbook_has_the_users_columns_and_dates_as_dates(tmp_path):
    (tmp_path / "in.csv").write_text(
        "Expiration Date,Call/Put,Strike,Bid,Ask,Open Interest\n2026-06-19,C,52,3,3.1,70\n"
    )
    run(tmp_path / "in.csv", tmp_path / "out.xlsx")
    written = dict(zip(*openpyxl.load_workbook(tmp_path / "out.xlsx").active.values, strict=True))
    assert written["maturity"].date() == written["Expiration Date"].date() == date(2026, 6, 19)
    assert (written["Call/Put"], int(written["Open Interest"])) == ("C", 70)


def test_many_faults_are_counted_by_their_cause(tmp_path):
    lines = [f"2026-06-19,put,{K},{quote}" for K in range(110, 210) for quote in ("0,0.05", f"{K},1", "1,1.1")]
    messages = of_lines(["expiry,type,strike,bid,ask", *lines], tmp_path)[1]
    assert len(messages.splitlines()) <= 6
    assert messages.count("100 quotes, such as") == 3


def test_the_smile_of_a_large_chain_keeps_its_room_and_its_range():
    """The wings, where a quote of one tick gives a volatility of 650%, are left out."""
    days, z = (each.ravel() for each in np.meshgrid(np.arange(1, 51), np.linspace(-1, 1, 400)))
    expiries, ones = np.array([date(2026, 3, 2) + timedelta(7 * int(n)) for n in days]), np.ones(z.size)
    sigma, delta = np.where(np.abs(z) > 0.9, 6.5, 0.2 + 0.1 * z**2), 0.5 * np.exp(-5 * z**2)
    smile = Smile(expiries, np.where(z > 0, "call", "put"), 100 + z * days, sigma, 0.005 * ones, delta)
    figure = smile_figure(smile, 100)
    figure.draw_without_rendering()
    assert figure.axes[0].get_position().width > 0.65
    assert figure.axes[0].get_ylim()[1] < 0.3


def test_several_expiries_in_an_unknown_column_are_not_taken_for_one(tmp_path):
    lines = ["until,type,strike,bid,ask", "2026-04-17,call,100,3,3.1", "2026-09-18,call,100,7,7.1"]
    with pytest.raises(kw.InputError, match="several expiries"):
        of_lines(lines, tmp_path, "--expiry", "2026-04-17")


@pytest.mark.parametrize(
    ("strikes", "doubt"), [((100, 100), "listed more than once"), ((90_000, 100_000), "in the same unit")]
)
def test_a_doubtful_chain_gets_a_warning(strikes, doubt, tmp_path):
    table, messages = of_lines(["expiry,type,strike,bid,ask", *(f"2026-06-19,C,{K},5,5.1" for K in strikes)], tmp_path)
    assert table["warning"].str.contains(doubt).all()
    assert doubt in messages


@pytest.mark.parametrize(
    ("column", "cells"),
    [
        ("symbol", ["$SPX.X", "SPX Index", "SPXW 06/19/2026 100.00 P", ".SPXW260619P100", "^GSPC"]),
        ("Exercise Style", ["European", "E"]),
    ],
)
def test_the_file_shows_that_its_options_are_european(column, cells, tmp_path):
    lines = [f"{cell},2026-06-19,P,{100 + n},5,5.1" for n, cell in enumerate(cells)]
    table = of_lines([f"{column},expiry,type,strike,bid,ask", *lines], tmp_path)[0]
    assert table[["exercise", "status"]].to_numpy().tolist() == [["european", "ok"]] * len(cells)


def test_sides_that_the_quotes_do_not_tell_apart_are_refused(tmp_path):
    lines = ["Expiry,Bid,Ask,Strike,Bid,Ask", "2026-04-17,3,3.1,100,3.5,3.6", "2026-09-18,6,6.1,101,8,8.1"]
    with pytest.raises(kw.InputError, match="on which side the calls are"):
        of_lines(lines, tmp_path)


def test_a_quote_whose_spread_leaves_the_volatility_open_has_a_warning_and_is_not_drawn(tmp_path):
    lines = ["expiry,type,strike,bid,ask", "2026-03-20,call,70,29.9,30.4", "2026-03-20,call,100,1.85,1.9"]
    table, messages = of_lines(lines, tmp_path)
    assert table["warning"].notna().tolist() == [True, False]
    assert "line 2 (the call at 70 of 2026-03-20): warning: the quote hardly fixes the volatility" in messages
    low, high = (kw.implied_sigma(kw.Option(kw.call(100), 18 / 365), 100, quote, 0.04) for quote in (1.85, 1.9))
    assert table["implied_sigma_spread"][1] == pytest.approx(high - low, rel=1e-3)
    columns = ("maturity", "payoff", "strike", "implied_sigma", "implied_sigma_spread", "delta")
    figure = smile_figure(Smile(*(table[name].to_numpy() for name in columns)), 100)
    assert figure.axes[0].get_title().startswith("1 of 2 volatilities")


def test_a_forgotten_dividend_is_noticed(tmp_path):
    paid, lines = {"dividend_times": [31 / 365], "dividend_amounts": [1]}, ["expiry,type,strike,bid,ask"]
    for strike in (95, 100, 105):
        for kind in ("call", "put"):
            value = price(getattr(kw, kind)(strike), 109, **paid)
            lines.append(f"2026-06-19,{kind},{strike},{value - 0.05:.2f},{value + 0.05:.2f}")
    doubt = "at 1 of 1 expiries, calls and puts get different volatilities"
    assert doubt in of_lines(lines, tmp_path)[1]
    assert doubt not in of_lines(lines, tmp_path, "--cash-dividend", "2026-04-02=1")[1]
