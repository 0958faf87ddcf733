"""Checks a Linux wheel and an sdist without installing them: `inspect_dist.py WHEEL SDIST`."""

import re
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

# RHEL 8, the oldest system in wide use on clusters, has this glibc.
NEWEST_GLIBC = (2, 28)
GLIBC_LIBRARY = re.compile(r"(libc|libm|libdl|libpthread|librt|libutil|ld-linux[\w-]*)\.so\.\d")
STRAY = re.compile(r"(^|/)(tests|benches|target|__pycache__)/")


def version(text: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", text)))


def faults_of_library(library: str, promised: tuple[int, ...]) -> Iterator[str]:
    listing = subprocess.check_output(["objdump", "-p", "-T", library], text=True)
    needed = max(re.findall(r"GLIBC_([\d.]+)", listing), key=version)
    print(f"The core needs glibc {needed}.")
    if version(needed) > promised:
        yield f"the core needs glibc {needed}, which is newer than its tag says"
    for name in re.findall(r"NEEDED\s+(\S+)", listing):
        if not GLIBC_LIBRARY.fullmatch(name):
            yield f"the core links to {name}, which a system may lack"
    # A function of a newer glibc is left without a version, and would fail only on import.
    for line in listing.splitlines():
        if "*UND*" in line and "GLIBC_" not in line and "w" not in line.split()[1]:
            name = line.split()[-1]
            if not name.startswith(("Py", "_Py")):
                yield f"neither Python nor the tag's glibc has the symbol {name}"


def faults(wheel: Path, sdist: Path) -> Iterator[str]:
    tag = re.search(r"-cp311-abi3-.*manylinux_(\d+_\d+)_", wheel.name)
    if tag is None or version(tag[1]) > NEWEST_GLIBC:
        yield f"{wheel.name} is not an abi3 wheel for Python 3.11 and glibc 2.28 or older"
        return
    with zipfile.ZipFile(wheel) as built, tarfile.open(sdist) as source:
        stray = [name for name in built.namelist() + source.getnames() if STRAY.search(name)]
        stray += [name for name in source.getnames() if name.endswith((".so", ".pyd"))]
        yield from (f"{name} does not belong in a distribution" for name in stray)
        with tempfile.TemporaryDirectory() as folder:
            core = built.extract("mmc_fast/_core.abi3.so", folder)
            yield from faults_of_library(core, version(tag[1]))


if __name__ == "__main__":
    sys.exit("\n".join(faults(*map(Path, sys.argv[1:]))) or None)
