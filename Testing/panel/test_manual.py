"""A module's Help leads to its page, in a window that is wide enough to read."""

import unittest

import qt
import slicer

from sharpvoxel.homepage import HOMEPAGE
from sharpvoxel.panel import manual
from Testing.panel.scenario import Scenario, needs_views, pump


def follow_first_link(browser):
    for key in (qt.Qt.Key_Tab, qt.Qt.Key_Return):
        qt.QApplication.sendEvent(browser, qt.QKeyEvent(qt.QEvent.KeyPress, key, qt.Qt.NoModifier))
    pump()


@needs_views
@unittest.skipUnless(hasattr(qt, "QTextBrowser"), "Help is in desktop Slicer only")
@unittest.skipIf(HOMEPAGE, "the link leads to the published manual")
class ManualTest(Scenario):
    module = "EdgeDirectedInterp"

    def test_the_page_opens_at_its_top_and_leads_on_while_help_stays_as_it_was(self):
        box = slicer.util.findChild(slicer.util.mainWindow(), "HelpLabel")
        before = box.plainText
        follow_first_link(box)
        self.addCleanup((window := manual.window()).close)
        self.assertEqual(box.plainText, before)
        self.assertTrue(window.visible)
        self.assertTrue(window.plainText.startswith("Edge-Directed Interpolation"))
        self.assertEqual(window.verticalScrollBar().value, 0)
        self.assertEqual(window.horizontalScrollBar().maximum, 0)
        follow_first_link(window)
        self.assertTrue(window.plainText.startswith("Fourier"), window.plainText[:80])
        window.setSource(qt.QUrl(f"{manual.FOLDER.as_uri()}/anisotropic-filter.md#ultrasound"))
        pump()
        self.assertGreater(window.verticalScrollBar().value, window.height)
