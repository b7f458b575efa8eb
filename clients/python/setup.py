"""Installs the one file as a package, because a type checker trusts only a package that holds py.typed."""

from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildAsPackage(build_py):
    def run(self):
        package = Path(self.build_lib, "dsshost")
        package.mkdir(parents=True, exist_ok=True)
        (package / "__init__.py").write_bytes(Path("dsshost.py").read_bytes())
        (package / "py.typed").touch()


setup(cmdclass={"build_py": BuildAsPackage})
