"""Runs the command in its arguments, and prints that command's peak memory in kB.

A child's peak memory starts at its parent's, so this small process stands in between.
"""

import os
import resource
import subprocess
import sys

subprocess.run(sys.argv[1:], stdout=sys.stderr, check=True)
# `print` may write twice, and then the lines of several ranks would mix.
os.write(1, b"%d\n" % resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
