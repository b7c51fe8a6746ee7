"""Stand-ins for IBM's and IonQ's services, on loopback.

They judge what they are sent with the vendors' own models, and really simulate it.
To start them by hand, run `python -m standins` in tests/conformance.
"""

from .ibm import IBM
from .ionq import IonQ

__all__ = ["IBM", "IonQ"]
