"""The methods that a server takes at each path."""

import re

from version_1.files import RECORDED

# A server cannot list its paths, so these are from version 1's route table.
PATHS = (RECORDED.parent / "paths.txt").read_text().split()


def routes(idp):
    """No route takes PROPFIND, so no handler runs, and the refusal lists the methods."""
    browser = idp.browser()
    pages = {path: browser.request("PROPFIND", idp.url(re.sub("{.*?}", "sample", path))) for path in PATHS}
    return {path: page.headers["Allow"].split(", ") for path, page in pages.items() if page.status == 405}
