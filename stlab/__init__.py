"""The shared code of stlab, a course on spatio-temporal forecasting.

docs/reading.md says which few files to read first.
"""

__version__ = "0.2.0"

# What is public: the commands, the environment variables, and the names in the `__all__` of these
# modules. Public names keep working in every later release. Everything else may change.
PUBLIC_MODULES = (
    "stlab.data",
    "stlab.data.graphs",
    "stlab.data.attributes",
    "stlab.tables",
    "stlab.datasets",
    "stlab.models",
    "stlab.models.fold_baselines",
    "stlab.models.rivals",
    "stlab.models.supports",
    "stlab.training",
    "stlab.evaluation",
    "stlab.plots",
    "stlab.plots.diagrams",
    "stlab.course",
    "stlab.course.published",
    "stlab.course.recorded",
    "stlab.errors",
)
