"""This module is `timereach anonymize`, which writes hashed copies of a log under a secret key."""

import os
from argparse import Namespace
from pathlib import Path

from ...operators._base import UsageError
from ...operators._methods import Hashed
from ...operators._stays import as_listed
from .._storage import anonymize, read_key
from . import console, settings


def main(options: Namespace) -> None:
    method = Hashed(5 if options.hashes is None else options.hashes, options.supernodes)
    folder = Path(options.folder)
    if Path(options.key_file).resolve().is_relative_to(folder.resolve()):
        raise UsageError(f"The key would lie in {folder}, which is made to be handed out. Keep it elsewhere.")
    if folder.exists() and any(folder.iterdir()):
        raise UsageError(f"{folder} is not empty. Name a new folder.")
    if not os.path.exists(options.key_file):
        console.say(f"Making a new key in {options.key_file}. Keep it secret: fuse needs it.")
    key = read_key(options.key_file, create=True)
    print(*anonymize(as_listed(settings.load_logs([options.log], options)), key, method, folder), sep="\n")
    console.say("This is pseudonymisation: times, and who is active when, still show.")
