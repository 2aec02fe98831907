"""R's own functions, called from Python through rpy2, for what is not ported."""
