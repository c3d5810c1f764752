"""Small tools that know nothing of objects: warnings, threads, workers and lazy imports."""
