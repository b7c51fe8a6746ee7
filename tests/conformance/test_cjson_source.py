"""Configuring a build on a system that has no cJSON."""

import os
import subprocess
import tarfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from threading import Thread

import pytest
from harness import ROOT


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A project of that one step, and an archive that is laid out as a release is."""
    place = tmp_path_factory.mktemp("cjson")
    (place / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.18)
        project(trial NONE)
        add_library(quark_dependencies INTERFACE)
        include("{ROOT}/cmake/Cjson.cmake")
    """)
    (place / "cJSON.c").write_text("/* local */")
    with tarfile.open(place / "local.tar.gz", "w:gz") as archive:
        archive.add(place / "cJSON.c", "cJSON-1.0/cJSON.c")
    return place


def configure(folder, build, archive):
    environment = os.environ | {"QUARK_CJSON_ARCHIVE": str(archive)}
    command = "cmake", "-S", folder, "-B", build
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    return " ".join(result.stderr.split()) if result.returncode else None


def test_a_local_archive_is_taken_after_a_wrong_one(folder, tmp_path):
    assert "not an archive of cJSON's source" in configure(folder, tmp_path, folder / "cJSON.c")
    assert configure(folder, tmp_path, folder / "local.tar.gz") is None
    assert (tmp_path / "cjson" / "cJSON.c").read_text() == "/* local */"


def test_a_download_must_be_the_pinned_release(folder, tmp_path):
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)
    ) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        other = configure(folder, tmp_path, f"{address}/local.tar.gz")
        absent = configure(folder, tmp_path, f"{address}/absent.tar.gz")
        server.shutdown()
    assert "is not the pinned release" in other
    assert "Cannot download" in absent and "set the variable QUARK_CJSON_ARCHIVE" in absent
    assert not (tmp_path / "cjson").exists()
