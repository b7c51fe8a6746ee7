"""Laying pages out in Chromium, as wide as a phone and as a laptop."""

import json
import re
import shutil
import subprocess

import pytest

# Of each framed page: what sticks out, which labels are cut off or collide, and the least scale.
SURVEY = """<script>
const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
  && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;
onload = () => {
  document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
    const page = frame.contentDocument, root = page.documentElement, faults = [];
    const shown = [...page.querySelectorAll("svg")].filter(svg => svg.clientWidth);
    for (const svg of shown) {
      const edge = svg.getBoundingClientRect(), texts = [...svg.querySelectorAll("text")];
      const boxes = texts.map(text => text.getBoundingClientRect());
      boxes.forEach((box, i) => {
        if (box.left < edge.left - 2 || box.right > edge.right + 2 || box.top < edge.top - 2
            || box.bottom > edge.bottom + 2 || boxes.slice(0, i).some(other => meet(box, other)))
          faults.push(texts[i].textContent);
      });
    }
    const scale = Math.min(...shown.map(svg => svg.clientWidth / svg.viewBox.baseVal.width));
    return {overflow: root.scrollWidth - root.clientWidth, figures: shown.length, faults, scale};
  }));
};
</script>"""


def check_in_a_browser(folder, pages):
    """`pages` maps a page's name to the least number of its figures."""
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("Chromium is absent")
    views = [(page, width) for page in pages for width in (375, 1280)]
    frame = '<iframe src="{}.html" style="width:{}px;height:800px;border:0"></iframe>'
    (folder / "frames.html").write_text("".join(frame.format(*view) for view in views) + SURVEY)
    options = (
        "--headless --no-sandbox --disable-gpu --allow-file-access-from-files --dump-dom"
        " --disable-background-networking --disable-component-update"
    ).split()
    offline = "--host-resolver-rules=MAP * ~NOTFOUND"
    command = [browser, *options, offline, (folder / "frames.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    results = json.loads(re.search(r"<body>(.*)</body>", shown, re.S)[1])
    for view, seen in zip(views, results, strict=True):
        assert seen["overflow"] == 0 and seen["faults"] == [], view
        assert seen["figures"] >= pages[view[0]] and seen["scale"] > 0.66, view
