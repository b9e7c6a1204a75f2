"""Each kind of page, in a real browser."""

import functools
import html
import json
import os
import re
import shutil
import subprocess
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from aae.report.collect.collection_view import collection_view
from aae.report.collect.gather import gather
from aae.report.collect.grouping import summarise
from aae.report.publish import publish
from tests.report import samples

NAME = '<img src="/fetched"><script>fetch("/ran")</script>'

# Frames each page, and once all have loaded writes down what the browser made of them.
INSPECTOR = """<link rel="icon" href="data:,">%s<pre id="found"></pre><script>
onload = () => found.textContent = JSON.stringify(Array.from(frames, page => ({
  figures: Array.from(page.document.images, image => image.naturalWidth && image.parentNode.id),
  rows: Array.from(page.document.querySelectorAll("tbody"), table => table.rows.length),
  requests: page.performance.getEntriesByType("resource").map(entry => entry.name),
  links: Array.from(page.document.querySelectorAll("[src], [href], script"),
                    node => (node.src || node.href || "script").slice(0, 5)),
  text: page.document.body.textContent,
})))</script>"""


@pytest.fixture
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    assert path, "CI must install Chromium"
    return path


def browse(chromium, site, pages):
    """What the browser found on each page, and every path that it asked the server for."""
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *details):
            asked.append(self.path)

    frames = "".join(f'<iframe src="{page}/report.html"></iframe>' for page in pages)
    (site / "index.html").write_text(INSPECTOR % frames)
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update", "--no-proxy-server"),
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        f"--user-data-dir={site / 'profile'}",
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
    ]
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), functools.partial(Handler, directory=site)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            command = [chromium, *flags, "--dump-dom", f"http://127.0.0.1:{server.server_port}/"]
            dom = subprocess.run(command, capture_output=True, check=True, timeout=300).stdout
        finally:
            server.shutdown()
    found = re.search(r'<pre id="found">(.*?)</pre>', dom.decode(), re.S)[1]
    return json.loads(html.unescape(found)), asked


def test_pages_show_their_figures_and_tables_and_fetch_nothing(chromium, tmp_path):
    run = samples.entropy(dataset={"path": NAME}, overrides=[NAME]) | {"warnings": [NAME]}
    for seed in (0, 1):
        samples.save(tmp_path / "sweep" / f"{seed}", samples.entropy(seed=seed, window=NAME * seed))
    collection = gather([tmp_path / "sweep"])
    views = {
        "run": samples.view(tmp_path / "run", run, samples.details()),
        "compare": samples.view(tmp_path / "compare", samples.compare([NAME])),
        "many": collection_view(collection, summarise(collection)),
    }
    for name, view in views.items():
        publish(view, tmp_path / name, plots=True)

    pages, asked = browse(chromium, tmp_path, views)
    assert [(page["figures"], page["rows"]) for page in pages] == [
        (["entropy", "amplitudes", "training", "circuit"], [8]),
        (["comparison", "depths"], [4, 1]),
        (["summary", "entropy"], [2]),
    ]
    assert sorted(asked) == sorted(["/", *(f"/{name}/report.html" for name in views)])
    for page in pages:
        assert page["requests"] == [] and set(page["links"]) == {"data:"}
        assert NAME in page["text"] and "2.0.2" in page["text"]
