"""The shared code of stlab, a course on spatio-temporal forecasting.

The public interface is what each subpackage lists in `__all__`.
"""

__version__ = "0.1.0"
