import json
import shlex
import shutil
from pathlib import Path

import pytest

from blimpctl.errors import BlimpError
from blimpctl.logs.record import Score
from blimpctl.studies.campaign import Campaign
from blimpctl.studies.journal import Journal
from blimpctl.studies.trial import Outcome
from blimpctl.studies.workers import open_workers
from tests.support.command import blimpctl


def counting(flown, stop_after=None):
    def mapper(function, items):
        for item in items:
            if len(flown) == stop_after:
                raise KeyboardInterrupt
            flown.append(item)
            yield function(item)

    return mapper


def results(folder):
    return (folder / "campaign.jsonl").read_text()


def test_an_interrupted_campaign_resumes_to_the_same_result(short, folder):
    campaign = Campaign([short], 4, margins=False)
    whole = campaign.run(folder, map)
    (folder / "campaign.jsonl").unlink()

    with pytest.raises(KeyboardInterrupt):
        campaign.run(folder, counting([], stop_after=3))
    (folder / "campaign.jsonl").write_text(results(folder)[:-20])  # the third line was cut off
    flown = []
    assert campaign.run(folder, counting(flown)) == whole
    assert len(flown) == 2

    assert Campaign([short], 5, margins=False).run(folder, counting(flown))["flights"] == 5
    assert len(flown) == 3


def test_a_folder_with_something_else_is_left_alone(short, folder):
    Campaign([short], 1, margins=False).run(folder, map)
    good = results(folder)
    for other in (Campaign([short], 1, seed=1), Campaign([short], 1, controller="pid")):
        with pytest.raises(BlimpError, match="another airship, scenario, seed"):
            other.run(folder, map)
    assert results(folder) == good
    for text, said in (
        (good.replace('"version": 1', '"version": 2'), "is newer"),
        ("notes", "not a campaign"),
    ):
        (folder / "campaign.jsonl").write_text(text)
        with pytest.raises(BlimpError, match=said):
            Campaign([short], 1).run(folder, map)
        assert results(folder) == text


def test_one_core_two_cores_and_dask_give_identical_results(short, folder):
    pytest.importorskip("distributed", reason="needs the dask extra")
    texts = []
    for count, dask in ((1, None), (2, None), (2, "local")):
        out = folder / f"{count}{dask}"
        out.mkdir()
        with open_workers(count, dask) as mapper:
            Campaign([short], 5, margins=False).run(out, mapper)
        texts.append(results(out))
    assert texts[0].count("norm") == 5
    assert texts[0] == texts[1] == texts[2]


def test_margins_spread_and_failures_follow_from_the_outcomes(short, folder):
    def outcome(scenario):
        if scenario.truth.thrust_scale < 0.5:
            return Outcome(None, "sank")
        error = 4 * scenario.radio.delay_s
        return Outcome(Score(0, 0, 0, error, 0, 0, 0), "disarmed" if scenario.radio.loss > 0.28 else "")

    summary = Campaign([short], 60).run(folder, lambda _, scenarios: map(outcome, scenarios))
    ends = {name: (margin["holds"], margin["fails"]) for name, margin in summary["margins"].items()}
    assert (ends["delay"], ends["less thrust"]) == ((0.2, 0.3), (0.6, 0.4))
    assert (ends["loss"], ends["more mass"]) == ((None, 0.5), (3.0, None))
    assert summary["error_margin"] == pytest.approx(summary["limit_m"] / summary["error_m"]["worst"])
    delay = summary["sensitivity"]["delay_s"]
    assert delay["low_third_m"] < 0.3 < 0.5 < delay["high_third_m"]
    assert (
        0 < summary["failed"] == len(summary["failures"]) == len(list((folder / "failures").iterdir())) < 12
    )


def test_the_command_printed_with_a_failure_repeats_it_exactly(folder):
    # Two seconds are too few to arrive from metres away.
    done = blimpctl(
        "campaign", "short.toml", "--flights", "1", "--no-margins", "--controller", "pid", "--out", "a b"
    )
    assert done.exit_code == 1
    assert "[red]short" in done.stdout
    summary = json.loads((folder / "a b" / "summary.json").read_text())
    (failure,) = summary["failures"]
    assert failure["repeat"] in done.stdout
    again = blimpctl(*shlex.split(failure["repeat"])[1:], "--json")
    assert json.loads(again.stdout)["max_error_m"]["norm"] == summary["error_m"]["worst"]


def test_a_journal_of_version_1_opens_whole(folder):
    path = Path(shutil.copy(Path(__file__).parent / "data/campaign-v1.jsonl", folder))
    header, *rows = map(json.loads, path.read_text().splitlines())
    outcomes = Journal(path, header["campaign"]).outcomes
    assert len(rows) == 2
    assert outcomes == {
        row["flight"]: Outcome(Score(**row["score"]), row["fault"], row["orbit"]) for row in rows
    }
