"""These tests open reports in headless Chromium."""

import pytest
from browsing import (
    CHAIN,
    HOSTILE,
    ask,
    assert_text_only_and_fits,
    expect,
    figure,
    plotted,
    table,
    trace,
    visit,
    visit_on_both,
)
from kit import command, write_log


def test_report_works_from_a_file(browser, tmp_path):
    leaves = [("eve", f"leaf{at}", "2024-03-02T00:00:00") for at in range(250)]
    events = [(HOSTILE, "bob", "2024-03-01T10:00:00"), ("bob", "eve", "2024-03-01T11:00:00"), *leaves]
    log, report = write_log(tmp_path / "log.csv", events, "source,target,time"), tmp_path / "report.html"
    command("replay", log, "--directed", "--report", report)
    with visit(browser, report.as_uri()) as page:
        expect(figure(page, "Largest reach")).to_have_text("253")
        expect(page.locator("#spread-title")).to_have_text(f"Spread from {HOSTILE}")
        assert plotted(page, "spread.chart")[0][0] == 1_709_287_200  # a date without a zone is not the browser's
        expect(page.locator("#arrivals tr")).to_have_count(200)
        page.locator("#more").click()
        expect(page.locator("#arrivals tr")).to_have_count(253)
        expect(page.locator("#more")).to_be_hidden()
        page.locator("#arrivals").get_by_role("button", name="leaf0").click()
        expect(page.locator("#path bdi")).to_have_text([HOSTILE, "bob", "eve", "leaf0"])
        expect(page.locator("#tree .on-path bdi")).to_have_text([HOSTILE, "bob", "eve", "leaf0"])
        page.fill("#asked", "stranger")
        page.press("#asked", "Enter")
        expect(page.locator("#path-title")).to_have_text("Cannot tell: stranger has had no event")
        assert page.locator("#health-card, #connection").count() == 0
        assert_text_only_and_fits(page)
        trace(page, "constructor")
        expect(page.locator("#spread-note")).to_contain_text("does not hold that node's spread")


@pytest.mark.parametrize(
    ("flags", "words", "sign"),
    [
        (["--method", "hll"], "estimates", "≈"),
        (["--method", "hashed"], "upper bounds", "≤"),
        (["--method", "sampled", "--sample", "2"], "a sample of 2 nodes", "≈"),
    ],
)
def test_says_when_figures_are_not_exact(browser, tmp_path, flags, words, sign):
    report = tmp_path / "report.html"
    command("replay", write_log(tmp_path / "log.csv", CHAIN, "source,target,time"), *flags, "--report", report)
    with visit(browser, report.as_uri()) as page:
        expect(page.locator("#trust")).to_contain_text(words)
        expect(figure(page, "Mean reach")).to_contain_text(sign)


def test_report_offers_no_path_that_could_break_a_waiting_limit(browser, tmp_path):
    log, report = write_log(tmp_path / "log.csv", CHAIN, "source,target,time"), tmp_path / "report.html"
    command("replay", log, "--max-wait", "5", "--report", report)
    with visit(browser, report.as_uri()) as page:
        page.locator("#arrivals button").last.click()
        expect(page.locator("#path-note")).to_contain_text("waiting limit")


def test_a_report_states_its_interval_in_its_zone_and_rounds_as_the_command_does(browser, tmp_path):
    events = [("ann", "bob", "09:00"), ("bob", "eve", "10:30"), ("eve", "kim", "11:00"), ("zoe", "kim", "11:30")]
    events += [("zoe", "eve", "11:45"), ("kim", "ann", "13:00"), ("eve", "zoe", "noon")]
    log = write_log(tmp_path / "log.csv", [(a, b, f"2024-07-01T{at}") for a, b, at in events], "source,target,time")
    report = tmp_path / "report.html"
    interval = "--from", "2024-07-01T10:00", "--to", "2024-07-01T12:00"
    done = command("replay", log, "--directed", "--timezone", "Europe/Berlin", *interval, "--report", report)
    assert "mean 2.2," in done.stdout  # it is 2.25, which a browser by itself rounds up
    with visit_on_both(browser, report.as_uri()) as pages:
        for page in pages:
            expect(figure(page, "Mean reach")).to_have_text("2.2")
            expect(page.locator("#coverage")).to_have_text(
                "This report covers events that start from 2024-07-01 10:30:00 to 2024-07-01 11:45:00 (Europe/Berlin). "
                "The interval is from 2024-07-01 10:00:00, before 2024-07-01 12:00:00."
            )
            labels = page.evaluate(
                "[timelineChart, distributionChart].flatMap(({plot}) => plot.axes.map(a => a.label))"
            )
            assert labels == ["time (Europe/Berlin)", "reach", "reach", "nodes"]
            table(page).to_have_text(["bob", "eve", "kim"])
            expect(page.locator("#meanings")).to_contain_text("Fewest hops: the least on any path")
            for _ in ("ascending", "descending"):
                page.get_by_role("button", name="Earliest arrival (Europe/Berlin)").click()
            table(page).to_have_text(["kim", "eve", "bob"])
            page.fill("#row-filter", "E")
            table(page).to_have_text(["eve"])
            ask(page, "zoe")
            expect(page.locator("#path-title")).to_contain_text("No, as far as is known")
            expect(page.locator("#path-caveats li")).to_contain_text(["line 8"])
            expect(page.locator("#path-note")).to_contain_text("4 events, from 2024-07-01 10:00:00 until before")


def test_an_outbreak_s_report_labels_its_axes_and_has_the_command_s_table(browser, tmp_path):
    events = [(source, target, f"2024-07-01T1{hour}:00") for source, target, hour in CHAIN]
    log, report = write_log(tmp_path / "log.csv", events, "source,target,time"), tmp_path / "report.html"
    flags = "--chance", 0.6, "--runs", 700, "--timezone", "Europe/Berlin", "--report", report
    said = command("outbreak", log, "ann", *flags).stdout.splitlines()
    printed = [line.split() for line in said if line.startswith(("node ", "ann ", "bob ", "eve ", "kim "))]
    assert any(len(risk) == len("0.1234") for _, risk in printed)
    with visit_on_both(browser, report.as_uri()) as pages:
        for page in pages:
            assert [row.split() for row in page.locator("tr").all_inner_texts()] == printed
            expect(page.locator("body")).to_contain_text(said[-1])  # what the column means
            expect(page.locator("body")).to_contain_text(
                "from 2024-07-01 11:00:00 +02:00 to 2024-07-01 13:00:00 +02:00"
            )
            curve, sizes, _ = (set(chart.locator("text").all_text_contents()) for chart in page.locator("svg").all())
            assert {"time (Europe/Berlin)", "nodes infected", "2024-07-01 13:00"} <= curve
            assert {"nodes infected", "runs"} <= sizes


def test_the_tree_shows_the_order_of_a_chain_within_one_instant(browser, tmp_path):
    log = write_log(tmp_path / "log.csv", [(source, target, 1) for source, target, _ in CHAIN], "source,target,time")
    command("replay", log, "--directed", "--ties", "chain", "--report", tmp_path / "report.html")
    with visit(browser, (tmp_path / "report.html").as_uri()) as page:
        expect(page.locator("#legend-chained")).to_be_visible()
        across = [node.bounding_box()["x"] for node in page.locator("#tree .node").all()]
        assert len(across) == 4 and across == sorted(set(across))
