"""Compile ``cython_ext/`` into the private subpackage ``cycleplugins._native``.

``CYCLEPLUGINS_DEBUG=1`` builds with bounds checks and debug symbols.
"""

import os
import shutil
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

DEBUG = os.environ.get("CYCLEPLUGINS_DEBUG") == "1"
SOURCES = Path("cython_ext")
PACKAGE = "cycleplugins._native"
# Cython resolves a cimport by its dotted path, so the sources are staged under that path.
STAGE = Path("build", "debug" if DEBUG else "cython")
STAGED = STAGE.joinpath(*PACKAGE.split("."))
KERNEL_FLAGS = ["-O3", "-fno-math-errno", "-fno-trapping-math", "-Wno-psabi", "-pthread"]


def stage_sources() -> None:
    shutil.copytree(SOURCES, STAGED, dirs_exist_ok=True)
    for folder in (STAGED.parent, STAGED, STAGED / "kernels", STAGED / "plugins"):
        (folder / "__init__.py").touch()


def extensions() -> list[Extension]:
    headers = [str(path) for path in SOURCES.rglob("*.h")]
    vector_code = [str(path) for path in sorted(SOURCES.glob("kernels/vector/*.c"))]
    modules = [path.relative_to(SOURCES) for path in sorted(SOURCES.rglob("*.pyx"))]
    return [
        # Holds the memoryview support once, which halves the build time.
        Extension(f"{PACKAGE}._runtime", [str(STAGED / "_runtime.c")]),
        *(
            Extension(
                ".".join((PACKAGE, *module.with_suffix("").parts)),
                [str(STAGED / module), *(vector_code if module.stem == "dispatch" else [])],
                include_dirs=[str(SOURCES / "kernels")],
                depends=headers,
            )
            for module in modules
        ),
    ]


class BuildExtensions(build_ext):
    """Builds in parallel, with the flags of GCC and Clang."""

    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def build_extensions(self) -> None:
        for extension in self.extensions:
            flags = KERNEL_FLAGS if ".kernels." in extension.name else ["-O1"]
            extension.extra_compile_args = [*flags, "-g" if DEBUG else "-g0"]
            extension.extra_link_args = ["-pthread"]
        super().build_extensions()


if __name__ == "__main__":
    stage_sources()
    setup(
        cmdclass={"build_ext": BuildExtensions},
        ext_modules=cythonize(
            extensions(),
            nthreads=os.cpu_count(),
            include_path=[str(STAGE)],
            shared_utility_qualified_name=f"{PACKAGE}._runtime",
            compiler_directives={
                "language_level": 3,
                "annotation_typing": False,
                "boundscheck": DEBUG,
                "initializedcheck": DEBUG,
                "cdivision": True,
            },
        ),
    )
