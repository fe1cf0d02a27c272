"""Actions on the configuration."""

from gateway.common.rights import Right
from gateway.config.reloading import Reloader
from gateway.operations.actions.base import Action


class Reload(Action[Reloader]):
    """Put the configuration file and its lists into force on this node, unless they are wrong."""

    name = "reload"
    right = Right.OPERATE

    async def run(self, reloader: Reloader) -> str:
        setup = await reloader.reload()
        done = (
            f"Reloaded the configuration. Channels: {len(setup.channels)},"
            f" routes: {len(setup.router.routes)}, lists: {len(setup.router.lists)}."
        )
        if mistakes := setup.list_mistakes:
            done += f" Mistakes in lists, served around: {len(mistakes)}; `check` names them."
        if errors := setup.errors:
            done += f" Still to be fixed: {'; '.join(errors)}"
        return done
