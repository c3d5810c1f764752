import time


def wait_until(condition, what):
    """The first true result of `condition`. The limit is only there so that a broken test ends."""
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return found
