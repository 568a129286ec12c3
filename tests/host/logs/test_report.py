"""The table, the JSON, and the page as a real browser shows it with no network."""

import json
import shutil

import numpy as np
import pytest

from blimpctl.config.scenario import load_scenario
from blimpctl.logs.mcapfile import read_log, write_run
from blimpctl.report.flight import write_report
from blimpctl.report.page import short_numbers, thin
from blimpctl.report.summary import as_json, print_summary
from blimpctl.sim.run import simulate
from blimpctl.studies.replay import replay
from tests.support.runs import made_up_run

MARKUP = '</script><img src=x onerror="window.ran=1">[bold]$title'
QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]


def test_the_table_sets_the_worst_flight_beside_the_papers(capsys):
    print_summary(made_up_run(name="[red]x[/]\x1b[2J"))
    out = capsys.readouterr().out
    row = next(line for line in out.splitlines() if "max distance" in line)
    assert row.index("0.3000") < row.index("0.3497")
    assert out.index("this simulation") < out.index("(real flight)")
    assert "[red]x[/]" in out and "\x1b" not in out


def test_a_failsafe_is_not_left_to_the_small_print(capsys):
    run = made_up_run()
    run.flights[1].disarmed_s, run.flights[1].events = 3.0, [(3.0, "DISARMED: pose lost")]
    print_summary(run)
    out = " ".join(capsys.readouterr().out.split())
    assert "1 of 3 flights ended badly. Flight 2: A failsafe stopped the motors at 3.0 s: pose lost" in out
    assert as_json(run)["disarmed_flights"] == 1


def test_json_has_the_stable_keys_and_is_strict():
    run = made_up_run()
    result = json.loads(json.dumps(as_json(run), allow_nan=False))
    assert (result["flights"], result["steps"]) == (3, 3000)
    assert result["max_error_m"] == pytest.approx({"x": 0.3, "y": 0, "z": 0, "norm": 0.3})
    assert result["final_aux_error"] == pytest.approx([0.2, 0.01, 0.01], abs=1e-4)
    for flight in run.flights:
        flight.score = None
    assert as_json(run)["max_error_m"]["norm"] is None


def test_thinning_keeps_every_peak_and_gap():
    t = np.arange(100_003) / 100
    y = np.sin(t / 50)
    y[[777, 50_001]], y[70_000:72_000] = (9, -7), np.nan
    thin_t, thin_y = thin(t, y, 600)
    assert len(thin_y) <= 600 and (np.diff(thin_t) >= 0).all()
    assert (np.nanmax(thin_y), np.nanmin(thin_y)) == (9, -7)
    assert thin_t[np.isnan(thin_y)] == pytest.approx(710, abs=10) and np.isnan(thin_y).any()
    assert short_numbers(np.array([1.23456e-7, -98765.4, 0, np.inf])) == [1.235e-7, -98765, 0, None]


def test_a_simulation_replays_from_its_log_with_no_difference(tmp_path):
    scenario = load_scenario("paper-exp1").changed(duration_s=6, score_after_s=3, radio={"loss": 0.1})
    write_run(tmp_path / "log.mcap", simulate(scenario, flights=1))
    result = replay(read_log(tmp_path / "log.mcap"))
    assert np.abs(result.logged.wrench.rows).max() > 0.1
    np.testing.assert_allclose(result.unchanged.wrench.rows, result.logged.wrench.rows, atol=1e-5)


def test_the_page_stays_light_however_many_flights(tmp_path):
    write_report(made_up_run(np.linspace(0.1, 0.5, 60), seconds=300), tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size < 4.5e6


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="needs `pip install playwright`")
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("needs Chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a run's report. The test fails if the page logs an error or asks for anything."""
    context, troubles = browser.new_context(offline=True), []
    context.set_default_timeout(120_000)

    def opened(run):
        write_report(run, tmp_path / "report.html")
        page = context.new_page()
        page.on("pageerror", troubles.append)
        page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        page.on("request", lambda request: request.is_navigation_request() or troubles.append(request.url))
        page.goto((tmp_path / "report.html").as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield opened
    context.close()
    assert troubles == []


def drawn(page, title):
    """Scrolls to a plot, waits for its lines, and returns it."""
    plot = page.locator(f".card:has(> h3:text-is('{title}')) .plot")
    plot.scroll_into_view_if_needed()
    plot.locator("path.js-line").first.wait_for(state="attached")
    return plot


def test_a_simulations_report(show):
    run = made_up_run(name=MARKUP)
    run.flights[0].label, run.flights[0].events = MARKUP, [(2.0, MARKUP)]
    page = show(run)
    assert page.inner_text("h1") == MARKUP and MARKUP in page.inner_text("#appendix")
    kinds = ["Position and heading", "Body errors", "Roll and pitch", "Servos and motors", "Wrench"]
    kinds += ["Velocities", "Auxiliary errors", "Phase portraits"]
    assert page.locator("h2").all_inner_texts() == kinds

    lags = "plot => plot.data.filter(line => !line.yaxis).map(line => line.y[0])"
    assert drawn(page, "x, forward (m)").evaluate(lags) == [0.1, 0.2, 0.3]  # the worst is on top
    page.select_option("#flight", index=0)
    assert drawn(page, "x, forward (m)").evaluate(lags) == [0.3, 0.2, 0.1]
    page.get_by_text("Zoom to the scored time").first.click()
    assert drawn(page, "distance (m)").evaluate("plot => plot.layout.xaxis.range") == [5, 10]
    assert drawn(page, "Nz (N m)").locator(".legendtext").all_text_contents() == ["commanded", "delivered"]
    for title in ("ke − δ", "r (rad/s)", "dpe/dt (m/s)", "tilt (°)"):
        drawn(page, title)

    picture = "document.querySelector('canvas').toDataURL()"
    page.fill("#time", "2")
    early = page.evaluate(picture)
    assert page.inner_text("#readout") == "t = 2.0 s, 0.100 m from the reference."
    page.click("#play")
    page.locator("#readout", has_text="t = 10.0 s").wait_for()
    assert page.evaluate(picture) != early
    assert page.evaluate("window.ran") is None


def test_paper_sim_compares_both_epsilons_on_a_log_scale(show):
    page = show(simulate(load_scenario("paper-sim").changed(duration_s=2, score_after_s=1)))
    plot = drawn(page, "|pe − δ| (m)")
    assert plot.evaluate("plot => plot.layout.yaxis.type") == "log"
    assert plot.locator(".legendtext").all_text_contents() == ["ᵖε = 1", "ᵖε = 0.1"]


def test_a_real_flights_report(show, flown):
    page = show(read_log(flown.path))
    assert max(drawn(page, "telemetry lost (%)").evaluate("plot => plot.data[0].y")) == 100
    assert "board: DISARMED" in page.inner_text("#appendix")
    assert "hunter2" not in page.text_content("details")
