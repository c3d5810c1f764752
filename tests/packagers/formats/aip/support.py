import re
import subprocess
import sys
import textwrap

from tests.support import read_folder


def rebuild(bag, version, folder, *supplements):
    """Run the program in an unpacked AIP's README.txt."""
    program = textwrap.dedent(re.search(r"(?ms)^    import .*", (bag / "README.txt").read_text())[0])
    subprocess.run([sys.executable, "-c", program, str(version), folder, *supplements], cwd=bag, check=True)
    return read_folder(folder)
