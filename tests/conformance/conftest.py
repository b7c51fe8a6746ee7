import os
import socket

import pytest


@pytest.fixture(autouse=True, scope="session")
def no_real_provider(tmp_path_factory):
    """Clears credentials and proxies, and points every address at a port that we hold closed."""
    with socket.socket() as closed, pytest.MonkeyPatch.context() as patch:
        closed.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{closed.getsockname()[1]}"
        for name in list(os.environ):
            upper = name.upper()
            if upper.endswith("_PROXY") or any(
                w in upper for w in ("QISKIT", "IBM_", "IONQ", "AWS_")
            ):
                patch.delenv(name)
        patch.setenv("HOME", str(tmp_path_factory.mktemp("home")))
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_ENDPOINT_URL", address)
        patch.setenv("IAM_URL", address)
        patch.setenv("QUARK_IBM_API_URL", f"{address}/api/v1")
        patch.setenv("IONQ_API_URL", f"{address}/v0.4")
        yield
