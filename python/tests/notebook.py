"""Tests in a real kernel. They need ipykernel, so they are run by name."""

import os
import unittest

from jupyter_client.manager import start_new_kernel

from test_long_work import ENDLESS

CELL = """
from problems import *
a, y, x = draw()
var = 2.0
class Mine(cbamp.Prior):
    def moments(self): return 0, var
    def denoise(self, r, sigma): return r * var / (var + sigma), sigma * var / (var + sigma)
cbamp.solve(a, y, prior=Mine(), noise=NOISE)
"""


class Notebook(unittest.TestCase):
    def test_a_prior_in_a_cell_then_progress_and_the_stop_button(self):
        manager, client = start_new_kernel(cwd=os.path.dirname(os.path.abspath(__file__)))
        self.addCleanup(manager.shutdown_kernel, now=True)
        self.addCleanup(client.stop_channels)
        shown = []

        def see(message):
            shown.append((message["msg_type"], message["content"].get("data")))
            if message["msg_type"] == "display_data":
                manager.interrupt_kernel()

        client.execute_interactive(CELL, output_hook=see, timeout=60)
        self.assertIn("object-mine", dict(shown)["execute_result"]["text/html"])
        reply = client.execute_interactive(ENDLESS, output_hook=see, timeout=60)
        self.assertEqual(reply["content"]["ename"], "KeyboardInterrupt")
        self.assertIn("iteration", dict(shown)["display_data"]["text/plain"])
        self.assertEqual(dict(shown)["update_display_data"], {"text/plain": ""})
