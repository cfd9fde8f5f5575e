"""pyproject.toml has the rest. It cannot both find the packages and add one from another folder."""

from setuptools import find_packages, setup

# The trained runs stand at the top of the repository, and inside the package once it is installed.
setup(
    packages=[*find_packages(include=["stlab*"]), "stlab.checkpoints"],
    package_dir={"stlab": "stlab", "stlab.checkpoints": "checkpoints"},
)
