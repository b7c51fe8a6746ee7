"""Writes cffi's description of the public headers. Usage: generate_ffi.py CC INCLUDE_DIR OUTPUT"""

import re
import subprocess
import sys
from pathlib import Path

import cffi


def declarations(compiler: str, include: Path) -> str:
    """What the headers declare themselves, after the preprocessor."""
    plain = ["-std=c11", "-D__attribute__(x)=", "-D__extension__="]
    command = [compiler, "-E", *plain, "-Iinclude", "include/quark/quark.h"]
    text = subprocess.run(command, cwd=include.parent, check=True, stdout=subprocess.PIPE).stdout
    # The line markers give each part's file.
    parts = re.split(r'^# \d+ "(.*)".*$', text.decode(errors="replace"), flags=re.M)
    files, bodies = parts[1::2], parts[2::2]
    return "".join(b for f, b in zip(files, bodies, strict=True) if f.startswith("include/quark/"))


def main(compiler: str, include: str, output: str) -> None:
    ffi = cffi.FFI()
    ffi.cdef(declarations(compiler, Path(include)))
    ffi.set_source("quark_qrc._ffi", None)
    ffi.emit_python_code(output)


if __name__ == "__main__":
    main(*sys.argv[1:])
