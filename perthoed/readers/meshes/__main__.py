"""The process that `isolation` starts: it reads one mesh, and prints it or the error, pickled."""

import pickle
import sys
from pathlib import Path

from perthoed.errors import InputError
from perthoed.readers.meshes.detection import read_by_content

if __name__ == "__main__":
    try:
        answer: object = read_by_content(Path(sys.argv[1]), sys.argv[2] or None)
    except InputError as error:
        answer = error
    pickle.dump(answer, sys.stdout.buffer)
