"""A release's owner, with real keys and a real TUF repository."""

import hashlib

from yure.link.releases import Blob, ReleaseOffer
from yure.node.updates.spool import Spool
from yure_tools.release.publisher import ReleasePublisher


class Owner:
    def __init__(self, folder, now=None):
        self.repository, self.keys = folder / "repository", folder / "keys"
        self.key = self.keys / "release.pem"
        self.publisher = ReleasePublisher(self.repository, now)
        self.publisher.create(self.keys)
        self.root = self.repository / "metadata/1.root.json"
        self._releases = {}

    def sign(self, kit):
        release = self.publisher.sign(kit, self.key)
        self._releases[release.name] = release
        return release.name

    def spool(self, name, folder, change=lambda file, data: data):
        """Writes what a node would have fetched, with each file as `change` returns it."""
        release = self._releases[name]
        paths = [*self.repository.glob("metadata/*"), self.repository / "targets" / release.file]
        files = {path.name: change(path.name, path.read_bytes()) for path in paths}
        blobs = {n: Blob(hashlib.sha256(data).hexdigest(), len(data)) for n, data in files.items()}
        spool = Spool(folder)
        spool.begin(ReleaseOffer(release, blobs))
        for file, data in files.items():
            (folder / blobs[file].digest).write_bytes(data)
        return spool
