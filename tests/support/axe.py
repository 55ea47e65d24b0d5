"""Checks the page in Chromium against WCAG 2.2 AA, with axe-core."""

import functools
import os
from pathlib import Path

RULES = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]
CHECK = """const [rules, done] = arguments;
axe.run({runOnly: rules, preload: false}).then(
    result => done(result.violations.flatMap(rule => rule.nodes.map(node => `${rule.help}: ${node.html}`))),
    error => done([`axe failed: ${error}`]));"""


@functools.cache
def _script():
    """The copy that scripts/test names, or, when pytest is run by hand, the one that it last fetched."""
    if named := os.environ.get("UMBRELLA_IDP_AXE"):
        return Path(named).read_text()
    cache = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"), "umbrella-idp")
    copies = list(cache.glob("axe-core-*/axe.min.js"))
    assert copies, "axe-core is missing: run scripts/test once, or set UMBRELLA_IDP_AXE to an axe.min.js"
    return max(copies, key=os.path.getctime).read_text()


def violations(chromium):
    chromium.driver.execute_script(_script())
    return chromium.driver.execute_async_script(CHECK, RULES)
