"""Running programs: scopes, compilation to Python, defined functions and system names."""

from apl_inf.runtime import execute, files, reflection, system_functions

__all__ = ["execute", "files", "reflection", "system_functions"]
