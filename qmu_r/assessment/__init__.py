"""From a plain description of components, in flags, a file or Python, to their record."""
