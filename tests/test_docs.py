"""Runs every example in the manual. A block with a file name after its language is that file."""

import re
import shlex
from pathlib import Path

import pytest
from oracles import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, rrap):
    text, names, printed = page.read_text(encoding="utf-8"), {"__name__": __name__}, ""
    for language, file, code in re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```$", text, re.M | re.S):
        if file:
            Path(file).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, names)
        elif language == "text":
            assert code in printed
        for command in re.findall(r"(?:^|bin/)rrap (.*)", code, re.M) * (language == "sh"):
            printed = rrap(shlex.split(command, comments=True)).stdout
    for target, anchor in re.findall(r"\]\(([^)#:]+)#?([^):]*)\)", text):
        assert (page.parent / target).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
