from gateway.config.load import load_setup
from gateway.intake.preview import Rehearsal
from tests.samples import parsed


def previews(rig, *texts):
    """What the rig's configuration would do with each bulletin of a series."""
    setup = load_setup(rig.path)
    rehearsal = Rehearsal(setup.router, setup.channels, setup.home)
    return [rehearsal.take(parsed(text)) for text in texts]
