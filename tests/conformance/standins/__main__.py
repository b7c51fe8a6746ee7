"""Serves both stand-ins until interrupted, and prints the environment that points quark at them."""

import argparse
import contextlib
import json
import shlex
import threading
from pathlib import Path

from . import IBM, IonQ

parser = argparse.ArgumentParser(prog="python -m standins", description=__doc__)
parser.add_argument("--device", type=Path, help="a saved IBM device; by default a made-up ibm_toy")
parser.add_argument("--wait-scale", default="0.01", help="the QUARK_WAIT_SCALE to print")
options = parser.parse_args()
device = json.loads(options.device.read_text()) if options.device else None

with IBM(device) as ibm, IonQ() as ionq, contextlib.suppress(KeyboardInterrupt):
    environment = {**ibm.environment, **ionq.environment, "QUARK_WAIT_SCALE": options.wait_scale}
    for name, value in environment.items():
        print(f"export {name}={shlex.quote(value)}", flush=True)
    threading.Event().wait()
