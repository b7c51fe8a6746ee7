"""The installed product, used from outside the checkout."""

import os
import re
import shutil
import subprocess

import pytest
from harness import BUILD, FIXTURES, ROOT, quark

FROM_CXX = """
#include <quark/quark.h>
#include <iostream>
int main() { std::cout << quark_version(); }
"""


def call(*command, cwd=None, **env):
    result = subprocess.run(
        list(map(str, command)), cwd=cwd, env={**os.environ, **env}, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    place = tmp_path_factory.mktemp("prefix")
    call("cmake", "--install", BUILD, "--prefix", place)
    return place


@pytest.fixture(scope="module")
def libraries(prefix):
    return next(prefix.rglob("libquark.a")).parent


@pytest.fixture
def project(tmp_path):
    quark("generate", "mackey-glass", "--rows", 120, "-o", tmp_path / "series.csv")
    shutil.copy(ROOT / "examples" / "pipeline.c", tmp_path)
    (tmp_path / "version.cpp").write_text(FROM_CXX)
    return tmp_path


def check_programs(folder, project, **env):
    said = call(folder / "pipeline", "series.csv", "new.run", cwd=project, **env)
    assert float(re.search(r"NMSE (\S+)", said)[1]) < 0.5
    assert len(re.findall(r"prediction \d", said)) == 5
    assert "OPENQASM 3" in (project / "circuit.qasm").read_text()
    assert f"quark {call(folder / 'version', **env)}\n" == quark("--version").stdout


def build_with_cmake(project, getting, *options):
    (project / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.18)
        project(user C CXX)
        {getting}
        add_executable(pipeline pipeline.c)
        add_executable(version version.cpp)
        target_link_libraries(pipeline PRIVATE quark::quark)
        target_link_libraries(version PRIVATE quark::static)
    """)
    call("cmake", "-S", project, "-B", project / "build", *options)
    call("cmake", "--build", project / "build", "-j2", "--target", "pipeline", "version")
    check_programs(project / "build", project)


def test_everything_is_installed(prefix, libraries):
    for name in "bin/quark", "share/man/man1/quark.1", "share/bash-completion/completions/quark":
        assert (prefix / name).is_file()
    assert "[libquark.so.0]" in call("readelf", "-d", libraries / "libquark.so")


@pytest.mark.parametrize("library, table", [("libquark.so", "-D"), ("libquark.a", "-g")])
def test_exported_symbols_are_the_promised_ones(libraries, library, table):
    exported = re.findall(
        r"^\w+ \w (\S+)$", call("nm", table, "--defined-only", libraries / library), re.M
    )
    assert sorted(exported) == (FIXTURES / "symbols.txt").read_text().split()


def test_pkg_config(libraries, project):
    found = {"PKG_CONFIG_LIBDIR": str(libraries / "pkgconfig")}
    flags = call("pkg-config", "--cflags", "--libs", "quark", **found).split()
    strict = "-Wall", "-Wextra", "-Wpedantic", "-Werror"
    call("cc", "-std=c11", *strict, "pipeline.c", *flags, "-o", "pipeline", cwd=project)
    flags = call("pkg-config", "--static", "--cflags", "--libs", "quark", **found).split()
    flags[flags.index("-lquark")] = "-l:libquark.a"
    call("c++", "-std=c++11", *strict, "version.cpp", *flags, "-o", "version", cwd=project)
    check_programs(project, project, LD_LIBRARY_PATH=str(libraries))


def test_find_package(prefix, project):
    build_with_cmake(project, "find_package(quark 0.1 REQUIRED)", f"-DCMAKE_PREFIX_PATH={prefix}")


def test_fetch_content(project):
    origin = project / "origin"
    shutil.copytree(ROOT, origin, ignore=shutil.ignore_patterns(".*", "build", "build-*", "dist"))
    git = "git", "-C", origin, "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    call(*git, "init", "-b", "main")
    call(*git, "add", ".")
    call(*git, "commit", "-m", "Copy the working tree")
    getting = f"""include(FetchContent)
        FetchContent_Declare(quark GIT_REPOSITORY "{origin.as_uri()}" GIT_TAG main)
        FetchContent_MakeAvailable(quark)"""
    # Unrolling the kernels would take most of the time.
    build_with_cmake(project, getting, "-DCMAKE_C_FLAGS=-DQK_KERNEL_ROLLED")


def test_the_deb_runs_the_main_job(tmp_path):
    if not shutil.which("dpkg-shlibdeps") or (BUILD / "cjson").exists():
        pytest.skip("needs dpkg-dev, and a build with Debian's libraries")
    call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path)
    [package] = tmp_path.glob("quark_*.deb")
    depends = call("dpkg-deb", "--field", package, "Depends")
    for library in "libcurl", "libcjson", "libopenblas", "libsqlite3", "zlib", "libgomp":
        assert library in depends
    # Unpacked, not installed, so that the test leaves the machine as it was.
    call("dpkg-deb", "--extract", package, tmp_path / "root")
    program = tmp_path / "root" / "usr" / "bin" / "quark"
    for line in (
        "generate mackey-glass --rows 120 -o series.csv",
        "fit series.csv --window 5 -o model.json",
        "run model.json series.csv --last 3 --backend sim -o sim.run",
    ):
        call(program, *line.split(), cwd=tmp_path)
    assert len(call(program, "predict", "model.json", "sim.run", cwd=tmp_path).splitlines()) == 4
