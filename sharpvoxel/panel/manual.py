"""The manual, in a window of its own. Slicer would show a linked file in its narrow Help box."""

from __future__ import annotations

import functools
import re
from pathlib import Path

import qt
import slicer

from sharpvoxel.i18n import tr as _
from sharpvoxel.panel.widgets.controls import Widget

FOLDER = Path(__file__).resolve().parents[2] / "docs"
_SIZE = 900, 680
_PICTURE_WIDTH = 800


@functools.cache
def take_over_help_links() -> None:
    main = slicer.util.mainWindow()
    for box in slicer.util.findChildren(main, "HelpLabel") if main else ():
        box.connect("anchorClicked(QUrl)", functools.partial(_follow, box))


@functools.cache
def window() -> Widget:
    browser = qt.QTextBrowser(slicer.util.mainWindow())
    browser.setWindowFlags(qt.Qt.Window)
    browser.windowTitle = _("SharpVoxel manual")
    browser.openExternalLinks = True
    browser.resize(*_SIZE)
    browser.connect("sourceChanged(QUrl)", lambda url: _tidy(browser, url))
    return browser


def _follow(box: Widget, url: Widget) -> None:
    if Path(url.toLocalFile()).parent == FOLDER:
        box.html = box.html  # a box whose text has just been set does not follow the link itself
        window().setSource(url)
        window().show()
        window().activateWindow()


def _tidy(browser: Widget, url: Widget) -> None:
    """Qt's Markdown has pictures at full size, cramped tables, and no anchors at its headings."""
    page = browser.html.replace("<img ", f'<img width="{_PICTURE_WIDTH}" ')
    page = page.replace('cellspacing="2"', 'cellspacing="0" cellpadding="4"')
    page = re.sub(r"<(h\d)[^>]*>(.*?)</h\d>", _anchored_heading, page)
    browser.document.setHtml(page)
    browser.document.setDocumentMargin(20)
    browser.moveCursor(qt.QTextCursor.Start)
    browser.scrollToAnchor(url.fragment())


def _anchored_heading(found: re.Match[str]) -> str:
    tag, title = found[1], re.sub("<[^>]*>", "", found[2])
    return f'<{tag}><a name="{title.lower().replace(" ", "-")}"></a>{title}</{tag}>'
