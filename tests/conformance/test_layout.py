"""The source keeps to docs/architecture.md, and the docs' links lead somewhere."""

import re

from harness import ROOT


def test_dependencies_point_one_way():
    page = (ROOT / "docs" / "architecture.md").read_text()
    layers = re.findall(r"^\| `(src/[\w/]+|backends)` \|", page, re.M)
    folders = {
        str(folder.relative_to(ROOT))
        for top in (ROOT / "src").iterdir()
        for folder in ([top] if any(top.glob("*.[ch]")) else top.iterdir())
    }
    assert set(layers) == {"backends", *folders}
    for place, layer in enumerate(layers):
        allowed = [layer] if layer == "src/cli" else layers[: place + 1]
        for source in (ROOT / layer).rglob("*.[ch]"):
            for name in re.findall(r'#include "(.*\.h)"', source.read_text()):
                roots = source.parent, ROOT / "src", ROOT / "backends"
                header = next(f / name for f in roots if (f / name).exists()).resolve()
                assert any(header.is_relative_to(ROOT / a) for a in allowed), (source, name)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings}


def test_links_in_the_docs_lead_somewhere():
    pages = list((ROOT / "docs").rglob("*.md"))
    for page in [ROOT / "README.md", *pages]:
        prose = re.sub(r"`+[^`]*`+", "", page.read_text())
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", prose):
            linked = page.parent / target if target else page
            assert linked.exists() and (not anchor or anchor in anchors(linked)), (
                page,
                target,
                anchor,
            )
    readme = (ROOT / "README.md").read_text()
    assert [page for page in pages if str(page.relative_to(ROOT)) not in readme] == []
