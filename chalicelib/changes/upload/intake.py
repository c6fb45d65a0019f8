"""Lets a push's objects in, provided that they build only on what the pusher may read."""

import tempfile
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

from chalicelib.changes.reach.reachability import Readable
from chalicelib.errors import BadRequest, TooLarge
from chalicelib.git import pack_cache
from chalicelib.git.pack_index import PackIndex
from chalicelib.git.packs import Pack
from chalicelib.git.quarantine import check_pack, require_objects
from chalicelib.git.refs import ZERO
from chalicelib.git.transfer.receive_pack import PushRequest
from chalicelib.git.uploads import list_uploads
from chalicelib.projects.access import Access
from chalicelib.projects.policy import policy_of


def admit_objects(access: Access, request: PushRequest) -> None:
    """Takes the pack into quarantine, or raises BadRequest.

    Afterwards every command's new id is in the workspace, and the pusher may have all it leads to.
    """
    tips = {command.new for command in request.commands} - {ZERO}
    if not tips:
        return
    pusher = _Pusher(access)
    try:
        if received := check_pack(pusher.repo, request.open_pack(), pusher):
            with PackIndex(pusher.repo.pack_file(received.pack.name, ".idx")) as index:
                tips = {tip for tip in tips if tip not in index}
            pusher.require_small_objects(received.pack)
            pusher.repo.save_later(received.pack)
        require_objects(pusher, tips)
    except TooLarge as refusal:
        raise BadRequest(str(refusal)) from refusal


class _Pusher(Readable):
    """May also build on their own uploads, which join the push when it does."""

    @cached_property
    def _uploads(self) -> list[Pack]:
        access = self.access
        uploads = list_uploads(access.site, access.project.name, access.caller.signed_in().id)
        return [one.pack for one in uploads if one.pack and not one.is_spent(access.site.now())]

    def lacks(self, object_ids: Iterable[str]) -> set[str]:
        left = self.lacks_in_refs(object_ids)
        for pack in self._uploads if left else ():
            held = self._held_by(pack, left)
            if held - self.repo.existing(held):
                self.repo.adopt(pack)
                self.require_small_objects(pack)
            left -= held
        return self.lacks_in_patch_sets(left)

    def require_small_objects(self, pack: Pack) -> None:
        """By the project's `receive.maxObjectSizeLimit`. The site's limit is checked earlier."""
        if limit := policy_of(self.access.site, self.access.project).max_object_size:
            with PackIndex(self.repo.pack_file(pack.name, ".idx")) as index:
                for object_id in index:
                    if (size := self.repo.objects.odb.read_header(object_id)[1]) > limit:
                        raise BadRequest(
                            f"object {object_id} is too large ({size} bytes); "
                            f"this project's limit is {limit} bytes"
                        )

    def _held_by(self, pack: Pack, object_ids: set[str]) -> set[str]:
        with tempfile.TemporaryDirectory(dir=self.repo.path) as folder:
            pack_cache.link_file(self.access.site, pack, ".idx", Path(folder))
            with PackIndex(Path(folder, f"{pack.name}.idx")) as index:
                return {object_id for object_id in object_ids if object_id in index}
