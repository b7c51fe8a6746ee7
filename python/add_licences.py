"""Puts the licence of each library that an unpacked wheel carries into its dist-info folder.

Usage: add_licences.py WHEEL_FOLDER CONDA_PREFIX CJSON_SOURCE
"""

import json
import re
import shutil
import sys
from pathlib import Path
from typing import Any


def package_of(library: Path, packages: list[Any]) -> Any:
    """auditwheel has put a hash in the library's name."""
    original = "lib/" + re.sub(r"-[0-9a-f]{8}(?=\.)", "", library.name)
    for package in packages:
        if original in package["files"]:
            return package
    sys.exit(f"{library.name} is from no conda package, so its licence is unknown")


def texts_of(package: Any) -> Path:
    return Path(package["link"]["source"]) / "info" / "licenses"


def copy_licence(package: Any, prefix: Path, to: Path) -> None:
    to.mkdir(exist_ok=True)
    if texts_of(package).is_dir():
        shutil.copytree(texts_of(package), to, dirs_exist_ok=True)
    for name in package["files"]:
        if name.startswith("share/licenses/"):
            shutil.copy(prefix / name, to)
    if package["license"] == "blessing":
        (to / "NOTICE").write_text("SQLite is in the public domain.\n")
    if not any(to.iterdir()):
        sys.exit(f"the conda package {package['name']} has no licence text")


def main(wheel: Path, prefix: Path, cjson: Path) -> None:
    packages = [json.loads(path.read_text()) for path in prefix.glob("conda-meta/*.json")]
    licences = next(wheel.glob("*.dist-info")) / "licenses"
    (licences / "cjson").mkdir(parents=True)
    shutil.copy(cjson / "LICENSE", licences / "cjson")
    # GCC's packages hold only their exception to the GPL. The linker's has the texts themselves.
    linker = next(each for each in packages if each["name"].startswith("ld_impl"))
    shutil.copytree(texts_of(linker), licences / "gnu")
    lines = [
        "gnu/ has the GPL, and the LGPL, which libquadmath is under.",
        "Each package's recipe names its source. cJSON is compiled into quark: MIT, in cjson/",
    ]
    for library in sorted(wheel.glob("*.libs/*")):
        package = package_of(library, packages)
        name = package["name"]
        copy_licence(package, prefix, licences / name)
        origin = f"conda-forge's {name} {package['version']} {package['build']}"
        lines.append(f"{library.name} is from {origin}: {package['license']}, in {name}/")
    (licences / "README.txt").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
