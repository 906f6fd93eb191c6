"""yure-update.service: verifies what the node has fetched, and runs the kit's install.sh.

It runs as root and opens no network. From the node it takes only bytes to verify and the permit,
and it writes nothing where the node could. Its root, memory and ledger are out of the node's reach.
"""

import logging
import os
import shutil
import subprocess
import zipfile
from pathlib import Path

from msgspec.structs import replace

from yure.link.releases import MAX_DETAIL, Release, ReleaseOffer
from yure.link.repository import BadRelease, Repository
from yure.node.storage import disk
from yure.node.updates.home import MOST_TRIES, Home, Setback
from yure.node.updates.spool import FOLDER, Spool, offer_digest

_TAKEN_BACK, _POSTPONED = 3, 4  # exits of install.sh

_log = logging.getLogger("yure.update")


def install(home: Home, spool: Spool) -> None:
    offer, running = spool.offer, home.running()
    if offer is None or running is None or home.unconfirmed or not home.permit.exists():
        return
    name = offer.release.name
    if name == running.name or home.took_back(name):
        return
    disk.make_folder(home.work)
    scratch = home.work / "scratch"
    with home.locked():
        if home.ledger().starts.get(name, 0) >= MOST_TRIES:
            return
        shutil.rmtree(scratch, ignore_errors=True)
        try:
            _run(home, name, _verified_kit(home, spool, offer.release.file, running, scratch))
        except BadRelease as error:
            _note(home, offer, error.fault, error.detail)
        except (OSError, zipfile.BadZipFile) as error:
            _note(home, offer, "failed", str(error))
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def _verified_kit(home: Home, spool: Spool, file: str, running: Release, scratch: Path) -> Path:
    repository = Repository(home.root.read_bytes(), home.work / "trusted", spool.open)
    release = repository.release(file)
    if release.platform != running.platform:
        raise BadRelease("unfit", f"it is for {release.platform}, not {running.platform}")
    if release.made_s < running.made_s:
        raise BadRelease("older", f"it was made before {running.name}")
    repository.copy_kit(file, scratch / file)
    with zipfile.ZipFile(scratch / file) as archive:
        archive.extractall(scratch / "kit")
    (scratch / file).unlink()
    return scratch / "kit"


def _run(home: Home, name: str, kit: Path) -> None:
    ledger = home.ledger()
    # Counted first: a release whose install brings the board down must not do so at every boot.
    home.keep(replace(ledger, starts=ledger.starts | {name: ledger.starts.get(name, 0) + 1}))
    _log.info("%s is verified", name)
    done = subprocess.run(
        ["sh", kit / "install.sh"],
        env=os.environ | {"YURE_PERMIT": str(home.permit)},
        stdin=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        check=False,
    )
    said = done.stderr.decode(errors="replace").strip()
    _log.info("install.sh exited with %d. %s", done.returncode, said)
    if done.returncode == _POSTPONED:
        home.keep(ledger)
    elif done.returncode not in (0, _TAKEN_BACK):
        raise BadRelease("failed", said[-MAX_DETAIL:])


def _note(home: Home, offer: ReleaseOffer, fault: str, detail: str) -> None:
    _log.error("%s: %s: %s", offer.release.name, fault, detail)
    ledger, which = home.ledger(), offer_digest(offer)
    before = ledger.setback.count if ledger.setback and ledger.setback.offer == which else 0
    home.keep(replace(ledger, setback=Setback(which, fault, detail[:MAX_DETAIL], before + 1)))


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    install(Home(), Spool(Path("/var/lib/yure") / FOLDER))
