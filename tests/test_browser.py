"""Reports as headless Chromium shows and prints them. Set RRAP_BROWSER if it is not on the PATH."""

import csv
import io
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import rrap_pymoo as rr

WATER = Path(__file__).parent / "fixtures/water-works.csv"
SCREENS = {"desktop": (1366, 768), "phone": (390, 844)}
A4_TEXT_WIDTH = 688  # pixels, inside the margins
HOSTILE = ["</script><script>alert(1)</script>", '"><img src=x onerror=alert(1)>', "<!-- $1 ${x}"]
on_each_screen = pytest.mark.parametrize("screen", SCREENS)


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("RRAP_BROWSER") or next(filter(None, map(shutil.which, names)), None)
    if not path:
        pytest.skip("No browser: install Chromium, or set RRAP_BROWSER, to test the reports in it.")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield (launched := driver.chromium.launch(executable_path=path))
        launched.close()


@pytest.fixture
def opened(browser):
    """Open a report. No page may have an error or a dialog, or ask for anything but itself."""
    faults, contexts = [], []

    def open_(path, screen="desktop", **options):
        size = dict(zip(("width", "height"), SCREENS[screen], strict=True))
        contexts.append(browser.new_context(viewport=size, has_touch=screen == "phone", **options))
        page, own = contexts[-1].new_page(), path.as_uri()
        page.on("pageerror", lambda event: faults.append(event))
        page.on("console", lambda message: faults.append(message.text))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on(
            "request", lambda r: r.url == own or r.url.startswith("data:") or faults.append(r.url)
        )
        page.goto(own)
        return page

    yield open_
    for context in contexts:
        context.close()
    assert not faults


@pytest.fixture(scope="module")
def design(browser, tmp_path_factory):
    problem = rr.load_problem(WATER, limits={"cost": 2_400_000, "power": 2200})
    rr.save_report(problem, rr.solve(problem), path := tmp_path_factory.mktemp("r") / "r.html")
    return path


@pytest.fixture(scope="module")
def front(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("front")
    with (folder / "odd.csv").open("w", newline="", encoding="utf-8") as file:
        rows = [[name, name, 0.9 + 0.03 * i, 1000 * 3**i, 3] for i, name in enumerate(HOSTILE)]
        csv.writer(file).writerows([["subsystem", "part", "reliability", "cost (€)", "max"], *rows])
    problem = rr.load_problem(folder / "odd.csv").for_front()
    rr.save_report(problem, found := rr.find_front(problem), folder / "r.html")
    return folder / "r.html", found


def overflow(page):
    return page.evaluate("document.documentElement.scrollWidth - innerWidth")


def assert_shows(page, found, index):
    point = found.points[index]
    assert page.inner_text("#picked-title").startswith(f"Point {index + 1} of {len(found.points)}")
    assert f"€{point.resources['cost']:,.0f}" in page.locator("#picked dd").all_inner_texts()
    cells = page.locator("#picked td").all_inner_texts()
    assert cells[::3] == HOSTILE
    assert cells[1::3] == [f"{own.count} × {own.subsystem}" for own in point.subsystems]


@on_each_screen
def test_the_decision_is_on_the_first_screen(opened, design, screen):
    page = opened(design, screen)
    for selector in (".verdict", ".figures", *[".bars"] * (screen == "desktop")):
        box = page.locator(selector).bounding_box()
        assert box["y"] + box["height"] <= SCREENS[screen][1]
    first = page.inner_text(".verdict") + page.inner_text(".figures")
    assert all(words in first for words in ("Proved", "€2,397,200", "8.83 minutes a year"))
    assert overflow(page) <= 0
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
    widths = [bar.bounding_box()["width"] for bar in page.locator(".bars i").all()]
    assert widths[0] / widths[1] == pytest.approx(1.58728e-05 / 5.98449e-07, rel=0.03)


def test_nothing_runs_off_a_printed_page(opened, design):
    page = opened(design)
    size = re.search(rb"/MediaBox \[0 0 (\S+) (\S+)\]", page.pdf(prefer_css_page_size=True))
    assert [float(points) for points in size.groups()] == pytest.approx([595, 842], abs=1)
    page.emulate_media(media="print")
    page.set_viewport_size({"width": A4_TEXT_WIDTH, "height": 1000})
    assert overflow(page) <= 0


@on_each_screen
def test_pointing_at_a_dot_shows_its_design(opened, front, screen):
    path, found = front
    page = opened(path, screen)
    assert_shows(page, found, rr.compromise(found))
    # The cheapest design is the leftmost dot. It is found by its colour, as a reader finds it.
    chart = page.locator("#chart")
    pixels = np.array(Image.open(io.BytesIO(chart.screenshot())).convert("RGB"), dtype=int)
    x, y = np.argwhere(np.abs(pixels - [0x1F, 0x5F, 0x99]).max(axis=2).T < 12)[0].tolist()
    cheapest = int(np.argmin([point.resources["cost"] for point in found.points]))
    if screen == "desktop":
        chart.hover(position={"x": x, "y": y})
        assert_shows(page, found, cheapest)
        page.hover("h1")
        assert_shows(page, found, rr.compromise(found))
    (chart.click if screen == "desktop" else chart.tap)(position={"x": x, "y": y})
    assert_shows(page, found, cheapest)
    marker, box = page.locator("#marker").bounding_box(), chart.bounding_box()
    centre = [marker[key] + marker["width"] / 2 - box[key] for key in "xy"]
    assert centre == pytest.approx([x, y], abs=5) and overflow(page) <= 0


def test_the_keyboard_steps_through_the_front_by_cost(opened, front):
    path, found = front
    page, order = opened(path), np.argsort([p.resources["cost"] for p in found.points]).tolist()
    page.keyboard.press("Tab")
    for key, place in [("Home", 0), ("ArrowLeft", 0), ("ArrowRight", 1), ("End", -1)]:
        page.keyboard.press(key)
        assert_shows(page, found, order[place])
    page.press("#slider", "ArrowLeft")
    assert_shows(page, found, order[-2])
    page.click("#suggested")
    assert_shows(page, found, rr.compromise(found))


def test_a_front_reads_without_scripts(opened, front):
    path, found = front
    page = opened(path, java_script_enabled=False)
    text = page.inner_text("main")
    assert page.is_visible("#chart img") and not page.is_visible("#controls")
    assert all(name in text for name in HOSTILE)
    assert all(f"{point.resources['cost']:,.0f}" in text for point in found.points)
